import untyped from "./libraries.cjs";

const libraries = untyped as {
  readonly bundled: Readonly<Record<string, () => unknown>>;
  installed(): NodeJS.Require;
  manifest(): { readonly version: string };
};

export const { manifest } = libraries;

/** Loads a library when it is first needed, so that a configuration which never needs it does not pay its memory. */
export function require<Module>(name: string): Module {
  if (name.startsWith("node:")) return process.getBuiltinModule(name) as Module;
  const load = libraries.bundled[name];
  return (load ? withBuiltIns(load) : libraries.installed()(name)) as Module;
}

/**
 * A bundle that is an ES module has no `require`, so a package in it that asks for one of Node's modules throws,
 * unless esbuild finds a global one. It is there only while the package loads, when nothing else can run.
 */
function withBuiltIns(load: () => unknown): unknown {
  if ("require" in globalThis) return load();
  Reflect.set(globalThis, "require", process.getBuiltinModule);
  try {
    return load();
  } finally {
    Reflect.deleteProperty(globalThis, "require");
  }
}

require.resolve = (name: string): string => libraries.installed().resolve(name);
