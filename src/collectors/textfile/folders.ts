import { join, parse, sep } from "node:path";
import { compileGlob } from "../../filter/glob.js";
import { rawNames, stat } from "../../host/any-path.js";
import { errorMessage, errorType, ReadError } from "../../support/errors.js";
import { rawOf, textOf } from "../../support/text.js";
import type { Patience } from "./patience.js";

/** A path with one character for each of its bytes, since a name need not be UTF-8. */
export type RawPath = string;

export const bytesOf = (path: RawPath): Buffer => Buffer.from(path, "latin1");

const GLOB = /[*?[]/;

/** To Windows, names that differ only in case are the same name. */
const folded = (name: string): string => (process.platform === "win32" ? name.toLowerCase() : name);

export interface Listing {
  readonly paths: readonly RawPath[];
  /** One for each folder that could not be listed. */
  readonly errors: readonly ReadError[];
}

/** Lists the `*.prom` files of a folder, or of those that a glob matches now. A `*` stays within one name, as in a shell. */
export function textfileLister(pattern: string, patience: Patience): () => Promise<Listing> {
  const { root } = parse(pattern);
  const steps = pattern
    .slice(root.length)
    .split(sep === "/" ? "/" : /[\\/]/)
    .map((name) => (GLOB.test(name) ? compileGlob(folded(name)) : rawOf(name)));

  return async () => {
    const errors: ReadError[] = [];

    /** Nothing if the folder cannot be listed. That it is not there is no error where a glob only supposes it. */
    async function list(
      folder: RawPath,
      accepts: (name: string) => boolean,
      mustExist = false,
    ): Promise<RawPath[] | undefined> {
      try {
        const names = await patience.run(textOf(folder), async (onDevice) => {
          onDevice((await stat(bytesOf(folder))).dev);
          return rawNames(bytesOf(folder));
        });
        return names
          .filter((name) => accepts(folded(textOf(name))))
          .sort()
          .map((name) => join(folder, name));
      } catch (error) {
        const type = errorType(error);
        if (mustExist || !["ENOENT", "ENOTDIR"].includes(type))
          errors.push(new ReadError(type, `cannot list ${textOf(folder)}: ${errorMessage(error)}`));
        return undefined;
      }
    }

    let folders = GLOB.test(pattern) ? [rawOf(root) || "."] : [];
    for (const step of steps) {
      const found: RawPath[][] = [];
      for (const folder of folders)
        found.push(typeof step === "string" ? [join(folder, step)] : ((await list(folder, step)) ?? []));
      folders = found.flat();
    }
    const lists: RawPath[][] = [];
    for (const folder of folders) {
      const paths = await list(folder, isTextfile);
      if (paths) lists.push(paths);
    }
    // A glob that matches no folder is taken as a plain path, so that a typing mistake shows as an error.
    if (lists.length === 0 && errors.length === 0) lists.push((await list(rawOf(pattern), isTextfile, true)) ?? []);
    return { paths: lists.flat(), errors };
  };
}

const isTextfile = (name: string): boolean => name.endsWith(".prom");
