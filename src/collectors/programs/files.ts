// https://docs.kernel.org/filesystems/proc.html#process-specific-subdirectories
import { promises as fs } from "node:fs";
import { type HostFiles, isOutOfReach, type SlowFiles } from "../../host/files.js";
import type { Deadline } from "../../host/pass.js";
import { firstLine } from "../../host/scanner.js";
import { errorType } from "../../support/errors.js";
import type { Process } from "./reading.js";
import type { Counts, Figures } from "./totals.js";

/** A process that is stuck in `exec` holds a lock that its `stat`, `io` and `exe` wait for. Gives `unknown` for such a one. */
export function offLoop<T>(
  files: HostFiles,
  until: Deadline,
  thing: string,
  work: (slow: SlowFiles) => Promise<T>,
  unknown: T,
): Promise<T> {
  return files.offLoop(until, files.proc(thing), work).catch((error: unknown) => {
    if (errorType(error) !== "timeout") throw error;
    return unknown;
  });
}

/** The number on a line of `status` or `io` other than the first; NaN if there is no such line. */
function field(bytes: Buffer, key: string): number {
  const at = bytes.indexOf(`\n${key}:`);
  return at < 0 ? Number.NaN : firstLine(bytes.subarray(at + key.length + 2)).integer();
}

/** In kB here, where `stat` counts pages of a size that it does not tell. A process without memory has no such line. */
function parseResidentBytes(status: Buffer): number {
  return status.includes("\nThreads:") && !status.includes("\nVmRSS:") ? 0 : field(status, "VmRSS") * 1024;
}

/** Nothing if the process or thread has ended meanwhile, and `unknown` if its file is forbidden or does not exist. */
async function attempt<T>(
  files: HostFiles,
  folder: string,
  read: () => Promise<T>,
  unknown: T,
): Promise<T | undefined> {
  try {
    return await read();
  } catch (error) {
    if (!isOutOfReach(error)) throw error;
    return errorType(error) !== "ESRCH" && (await files.inspect(folder)) ? unknown : undefined;
  }
}

export async function residentBytes(files: HostFiles, { pid, stat }: Process): Promise<number> {
  if (stat.isZombie) return Number.NaN;
  const folder = files.proc(pid);
  return (await attempt(files, folder, () => files.read(`${folder}/status`, parseResidentBytes), Number.NaN)) ?? 0;
}

/** A mask in hexadecimal, on a whole line of `status`. That of CPUs has a comma after every 32 bits. */
export function mask(status: Buffer, key: string): bigint | undefined {
  const digits = new RegExp(`\\n${key}:\\s([\\da-f][\\da-f,]*)\\n`).exec(status.toString("latin1"))?.[1];
  return digits === undefined ? undefined : BigInt(`0x${digits.replaceAll(",", "")}`);
}

/** Something of the `status` of each thread that has not ended; a lone `undefined` if none can be read. */
export async function threadStatuses<T>(
  files: HostFiles,
  { pid }: Process,
  threads: readonly string[],
  parse: (status: Buffer) => T,
): Promise<(T | undefined)[]> {
  const all: (T | undefined)[] = [];
  for (const thread of threads) {
    const folder = files.proc(`${pid}/task/${thread}`);
    const read = async (): Promise<T[]> => [await files.read(`${folder}/status`, parse, "line")];
    all.push(...((await attempt<(T | undefined)[]>(files, folder, read, [undefined])) ?? []));
  }
  return all.length === 0 && (await files.inspect(files.proc(pid))) ? [undefined] : all;
}

export async function openDescriptors(files: HostFiles, { pid, stat }: Process): Promise<number> {
  if (stat.isZombie) return Number.NaN;
  const folder = files.proc(pid);
  // Since Linux 6.2 the folder's size is the count, and anyone may see it. Before that it is 0.
  const size = files.live ? (await files.inspect(`${folder}/fd`))?.size : 0;
  return size || ((await attempt(files, folder, () => countEntries(`${folder}/fd`), Number.NaN)) ?? 0);
}

/** Off the event loop and in flat memory, for a server may have a million descriptors. */
async function countEntries(path: string): Promise<number> {
  let count = 0;
  for await (const _ of await fs.opendir(path, { bufferSize: 1024 })) count++;
  return count;
}

export async function threadIds(files: HostFiles, { pid, stat }: Process): Promise<string[]> {
  return (stat.threads === 1 ? undefined : await files.list(files.proc(`${pid}/task`))) ?? [pid];
}

/**
 * Counters from a file of each thread. The process's own files will not do: its `status` has the context switches
 * of the first thread only, and its `io` takes in those of every child that it waits for, which would count them twice.
 */
export async function threadCounts(
  files: HostFiles,
  from: Pick<SlowFiles, "read">,
  { pid }: Process,
  threads: Iterable<string>,
  file: string,
  keys: readonly string[],
): Promise<Counts> {
  const parse = (bytes: Buffer): Figures => keys.map((key) => field(bytes, key));
  const counts = new Map<string, Figures>();
  for (const thread of threads) {
    const folder = files.proc(`${pid}/task/${thread}`);
    const read = (): Promise<Figures> => from.read(`${folder}/${file}`, parse, "line");
    const figures = await attempt<Figures>(files, folder, read, [Number.NaN]);
    if (figures) counts.set(thread, figures);
    if (figures?.some(Number.isNaN)) break;
  }
  // With no thread to read, the process has ended, unless this procfs does not show threads.
  if (counts.size === 0 && (await files.inspect(files.proc(pid)))) counts.set(pid, [Number.NaN]);
  return counts;
}
