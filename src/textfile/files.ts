import { constants, promises as fs } from "node:fs";
import { join, parse, sep } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { compileGlob } from "../filter/glob.js";
import { ReadError } from "../support/errors.js";

const MAX_BYTES = 16 * 2 ** 20;
/** How long a file without a last newline must have been left alone to count as finished. */
const SETTLE_MS = 100;

/** Gives the folders that a path stands for now. In its glob, a `*` stays within one name, as in a shell. */
export function folderFinder(pattern: string): () => Promise<string[]> {
  if (!/[*?[]/.test(pattern)) return async () => [pattern];
  const { root } = parse(pattern);
  const steps = pattern
    .slice(root.length)
    .split(sep === "/" ? "/" : /[\\/]/)
    .map((name) => (/[*?[]/.test(name) ? compileGlob(name) : name));

  return async () => {
    let paths = [root];
    for (const step of steps) {
      const found: string[] = [];
      for (const path of paths) {
        const names = typeof step === "string" ? [step] : (await fs.readdir(path || ".").catch(() => [])).filter(step);
        found.push(...names.sort().map((name) => join(path, name)));
      }
      paths = found;
    }
    const folders: string[] = [];
    for (const path of paths) if ((await fs.stat(path).catch(() => undefined))?.isDirectory()) folders.push(path);
    return folders;
  };
}

export async function listTextfiles(folder: string): Promise<string[]> {
  const names = (await fs.readdir(folder)).filter((name) => name.endsWith(".prom"));
  return names.sort().map((name) => join(folder, name));
}

export async function readTextfile(path: string): Promise<{ bytes: Buffer; modifiedSeconds: number }> {
  // Without O_NONBLOCK, opening a FIFO waits for a writer.
  const file = await fs.open(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
  try {
    const before = await file.stat();
    if (!before.isFile()) throw new ReadError("not_a_file", "it is not a regular file");
    if (before.size > MAX_BYTES) throw new ReadError("too_large", "it is larger than 16 MiB");
    const bytes = Buffer.allocUnsafe(before.size);
    const { bytesRead } = await file.read(bytes, 0, bytes.length, 0);

    // Windows scripts leave out the last newline, and so does a writer that is in the middle of a number.
    const age = Date.now() - before.mtimeMs;
    if (!bytes.subarray(-2).includes(0x0a) && Math.abs(age) < SETTLE_MS) await sleep(SETTLE_MS);
    const after = await file.stat();
    if (bytesRead !== before.size || after.size !== before.size || after.mtimeMs !== before.mtimeMs) {
      throw new ReadError("half_written", "it changed while it was read; write to another name, then rename it");
    }
    return { bytes, modifiedSeconds: Math.floor(before.mtimeMs / 1000) };
  } finally {
    await file.close();
  }
}
