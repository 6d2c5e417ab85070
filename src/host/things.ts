/** For hardware and filesystems that show as one folder for each thing, with one figure in each file. */
import { ClosedSource, errorMessage, errorType } from "../support/errors.js";
import { readDevices, readLines } from "./device-files.js";
import type { HostFiles } from "./files.js";
import type { LinuxHost } from "./linux.js";
import type { SlowFiles } from "./off-loop.js";
import { type Reader, reportTo } from "./pass.js";
import { source } from "./source.js";

/** One thing's label values, and its figures by file or field. */
export interface Figures {
  readonly labels: readonly (string | undefined)[];
  readonly values: ReadonlyMap<string, number | undefined>;
}

/** A regex, or any other test of a name. */
interface Wanted {
  test(name: string): boolean;
}

const DENIED = "let this process's user read it, in its permissions and in any SELinux or AppArmor policy";
const REMEDIES = new Map([
  ["EACCES", DENIED],
  ["EPERM", DENIED],
  ["wrong_namespace", "let this process read the host's /proc/1/net, or run it in the host's network"],
]);

/** A refusal as a `ClosedSource`, and any other error as it is. */
function asClosed(error: unknown): unknown {
  const remedy = error instanceof ClosedSource ? undefined : REMEDIES.get(errorType(error));
  return remedy ? new ClosedSource(errorType(error), errorMessage(error), remedy) : error;
}

/** For a reader of what a sandbox may hide, where that is to be no failure. */
export function mayBeClosed<T>(reader: Reader<T>): Reader<T> {
  return (pass, fail) =>
    reader(pass, (error) => fail(asClosed(error))).catch((error) => Promise.reject(asClosed(error)));
}

/** The source of what shows as a folder of sysfs. `load` is not called until the host has that folder. */
export function sysfsSource<T>(name: string, load: (host: LinuxHost, folder: string) => Promise<Reader<T>>) {
  return source({
    linux(host) {
      const folder = host.files.sys(name);
      return mayBeClosed(host.ifPresent(folder, () => load(host, folder)));
    },
  });
}

/** The names in a folder that `wanted` passes, in a fixed order; nothing if the host lacks the folder. */
export async function namesIn(files: HostFiles, folder: string, wanted: Wanted): Promise<string[] | undefined> {
  return (await files.list(folder))?.filter((name) => wanted.test(name)).sort();
}

/** A reader of the things in a folder that the kernel serves from memory. One that fails costs no other. */
export function quickThings<T>(
  files: HostFiles,
  folder: string,
  wanted: Wanted,
  read: (path: string, name: string) => Promise<T | undefined>,
): Reader<T[]> {
  return async (_, fail) => {
    const names = await namesIn(files, folder, wanted);
    if (!names) return undefined;
    const things: T[] = [];
    for (const name of names) {
      const thing = await read(`${folder}/${name}`, name).catch(reportTo(fail));
      if (thing) things.push(thing);
    }
    return things;
  };
}

/** As `quickThings`, side by side off the event loop, so that one that hangs costs no other either. */
export function slowThings<T>(
  files: HostFiles,
  folder: string,
  wanted: Wanted,
  read: (slow: SlowFiles, path: string, name: string) => Promise<T | undefined>,
): Reader<T[]> {
  return async (pass, fail) => {
    const things = (await namesIn(files, folder, wanted))?.map((name) => ({ name, folder: `${folder}/${name}` }));
    return things && readDevices({ files, pass, fail }, things, (slow, thing) => read(slow, thing.folder, thing.name));
  };
}

const unsignedOf = (text = ""): number => (/^\d{1,20}$/.test(text) ? Number(text) : Number.NaN);

/** Files of one line, less the blanks that drivers pad them with. */
export async function readTexts(
  slow: SlowFiles,
  folder: string,
  names: readonly string[],
): Promise<(string | undefined)[]> {
  return (await readLines(slow, folder, names)).map((line) => line?.trim());
}

/** Files of one figure, by name. */
export async function readFigures(
  slow: SlowFiles,
  folder: string,
  names: readonly string[],
  parse: (text: string | undefined) => number = unsignedOf,
): Promise<Map<string, number>> {
  const texts = await readTexts(slow, folder, names);
  return new Map(names.map((name, at) => [name, parse(texts[at])]));
}

/** The figure of a size such as `1.5G`, whose unit is a power of 1024. */
export function sizeOf(digits: string, unit = ""): number {
  return Math.trunc(Number(digits) * 1024 ** (unit ? "KMGTPEZY".indexOf(unit.toUpperCase()) + 1 : 0));
}
