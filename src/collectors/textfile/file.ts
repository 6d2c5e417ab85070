import type { Stats } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { isLink, type OpenFile, open, stat } from "../../host/any-path.js";
import { errorType, ReadError } from "../../support/errors.js";

const MAX_BYTES = 16 * 2 ** 20;
/** How long a file must have been left alone to count as finished. */
const SETTLE_MS = 100;
/** Buffered writers flush, and disks fill up, in multiples of this. */
const BLOCK_BYTES = 4096;

const halfWritten = (sign: string, remedy = "write to another name, then rename it"): ReadError =>
  new ReadError("half_written", `${sign}; ${remedy}`);

/** Nothing if the file has been removed. Looking before opening leaves a FIFO's writer and a device undisturbed. */
export async function findTextfile(path: Buffer): Promise<Stats | undefined> {
  return stat(path).catch((error: unknown) => throwUnlessRemoved(path, error));
}

/** A link that leads nowhere is still there, and is a fault. */
async function throwUnlessRemoved(path: Buffer, error: unknown): Promise<undefined> {
  if (errorType(error) !== "ENOENT" || (await isLink(path))) throw error;
  return undefined;
}

/** The bytes of a finished file, or nothing if it has been removed. `onOpened` may throw to refuse it. */
export async function readTextfile(path: Buffer, onOpened: (stats: Stats) => void): Promise<Buffer | undefined> {
  const file = await open(path).catch((error: unknown) => throwUnlessRemoved(path, error));
  if (!file) return undefined;

  try {
    const before = await file.stat();
    checkKind(before);
    onOpened(before);
    const bytes = await readUpTo(file, before.size);
    const age = Date.now() - before.mtimeMs;
    if (Math.abs(age) < SETTLE_MS) await sleep(SETTLE_MS - Math.max(0, age));
    const after = await file.stat();
    if (bytes.length !== before.size || after.size !== before.size || after.mtimeMs !== before.mtimeMs)
      throw halfWritten("it changed while it was read");
    checkEnd(bytes);
    return bytes;
  } finally {
    await file.close();
  }
}

export function checkKind(stats: Stats): void {
  if (!stats.isFile()) throw new ReadError("not_a_file", "it is not a regular file");
  if (stats.size > MAX_BYTES) throw new ReadError("too_large", "it is larger than 16 MiB");
}

async function readUpTo(file: OpenFile, size: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafeSlow(size);
  let length = 0;
  while (length < size) {
    const { bytesRead } = await file.read(bytes, length, size - length, length);
    if (bytesRead === 0) break;
    length += bytesRead;
  }
  return bytes.subarray(0, length);
}

/** Windows scripts leave out the last newline, and so does a writer that stops in a number. Only the size tells them apart. */
function checkEnd(bytes: Buffer): void {
  const isUtf16 = /^(?:fffe|feff|00(?!00)..|(?!00)..00)$/.test(bytes.toString("hex", 0, 2));
  if (isUtf16 && bytes.length % 2 === 1) throw halfWritten("it ends in the middle of a UTF-16 character");
  const endsLine = bytes.subarray(isUtf16 ? -2 : -1).includes(0x0a);
  if (bytes.length > 0 && bytes.length % BLOCK_BYTES === 0 && !endsLine)
    throw halfWritten("it stops within a line, at a multiple of 4096 bytes", "if it is whole, end it with a newline");
}
