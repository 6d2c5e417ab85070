import { ReadError } from "../support/errors.js";
import { hostText } from "../support/text.js";
import type { HostFiles, SlowFiles } from "./files.js";
import type { Fail, Pass } from "./pass.js";

/** These are the reader's own troubles, and say nothing about the device. */
const OUT_OF_RESOURCES = ["EMFILE", "ENFILE", "ENOMEM"];

/** Reads devices side by side, off the event loop. One that is stuck or fails is reported, and costs no other. */
export async function readDevices<Device extends { readonly folder: string }, T>(
  { files, pass, fail }: { files: HostFiles; pass: Pass; fail: Fail },
  devices: readonly Device[],
  read: (slow: SlowFiles, device: Device) => Promise<T | undefined>,
): Promise<T[]> {
  const byFolder = new Map(devices.map((device) => [device.folder, device]));
  const { answers, failures } = await files.eachOffLoop(pass, [...byFolder.keys()], (slow, folder) =>
    read(slow, byFolder.get(folder) as Device),
  );
  for (const { error } of failures) fail(error);
  return answers;
}

/**
 * The text of each of the named one-line files in a folder. Drivers answer with any errno for a value that they do not have just
 * now, so a file that fails, like one that is cut short, gives nothing and costs no other.
 */
export async function readLines(
  slow: SlowFiles,
  folder: string,
  names: readonly string[],
): Promise<(string | undefined)[]> {
  const paths = names.map((name) => `${folder}/${name}`);
  return (await slow.readAll(paths, "line")).map((result, at) => {
    if (typeof result !== "string") return wholeLine(result);
    if (OUT_OF_RESOURCES.includes(result)) throw new ReadError(result, `${paths[at]} cannot be read: ${result}`);
    return undefined;
  });
}

function wholeLine(bytes: Buffer): string | undefined {
  const end = bytes.indexOf("\n");
  return end < 0 ? undefined : hostText(bytes.subarray(0, end));
}

/** A decimal integer that may have a sign; NaN for anything else. */
export const signedOf = (text = ""): number => (/^\s*-?\d{1,20}\s*$/.test(text) ? Number(text) : Number.NaN);

/** The N of each name that is a prefix and a number N, in rising order. */
export function numbered(names: readonly string[] | undefined, prefix: string, suffix = ""): string[] {
  return (names ?? [])
    .filter((name) => name.startsWith(prefix) && name.endsWith(suffix))
    .map((name) => name.slice(prefix.length, name.length - suffix.length))
    .filter((number) => /^\d+$/.test(number))
    .sort((a, b) => Number(a) - Number(b));
}

/** Tells like names apart by their order: `acpitz`, `acpitz_2`. */
export function distinctNames(): (name: string) => string {
  const taken = new Set<string>();
  return (name) => {
    let distinct = name;
    for (let count = 2; taken.has(distinct); count++) distinct = `${name}_${count}`;
    taken.add(distinct);
    return distinct;
  };
}
