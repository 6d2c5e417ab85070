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
  return (libraries.bundled[name]?.() ?? libraries.installed()(name)) as Module;
}

require.resolve = (name: string): string => libraries.installed().resolve(name);
