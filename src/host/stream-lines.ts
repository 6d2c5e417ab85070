import fs from "node:fs";
import { ReadError } from "../support/errors.js";

/**
 * The kernel hands out a table one page at a time, and a trip to the thread pool for each would cost more than the
 * page does. `readv` goes on from one piece to the next for as long as each is filled, which one under a page is.
 */
const PIECE_BYTES = 3 * 2 ** 10;
const MAX_PIECES = 64;

/** Between scrapes too: a new one for each table would be most of a scrape's garbage. */
const spareBuffers: Buffer[] = [];

/** Reads an open file off the event loop, and lends it to `onLines` in runs of whole lines. */
export async function streamLines(descriptor: number, path: string, onLines: (bytes: Buffer) => void): Promise<void> {
  const buffer = spareBuffers.pop() ?? Buffer.allocUnsafeSlow(MAX_PIECES * PIECE_BYTES);
  try {
    for (let held = 0, pieces = 1; ; pieces = Math.min(2 * pieces, MAX_PIECES)) {
      const count = await readInto(descriptor, buffer.subarray(held, held + pieces * PIECE_BYTES));
      if (count === 0 && held === 0) return;
      if (count === 0) throw new ReadError("parse_error", `${path} has a line that does not end`);
      const length = held + count;
      const whole = buffer.lastIndexOf(0x0a, length - 1) + 1;
      if (whole > 0) onLines(buffer.subarray(0, whole));
      buffer.copyWithin(0, whole, length);
      held = length - whole;
    }
  } finally {
    spareBuffers.push(buffer);
  }
}

function readInto(descriptor: number, room: Buffer): Promise<number> {
  const pieces: Buffer[] = [];
  for (let at = 0; at < room.length; at += PIECE_BYTES) pieces.push(room.subarray(at, at + PIECE_BYTES));
  return new Promise((resolve, reject) => {
    if (pieces.length === 0) resolve(0);
    else fs.readv(descriptor, pieces, (error, count) => (error ? reject(error) : resolve(count)));
  });
}
