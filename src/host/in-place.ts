import fs from "node:fs";
import { ReadError } from "../support/errors.js";

/** A `line` is over at its newline, which saves the read that would find the end. */
export type Shape = "table" | "line";

const NEWLINE = 0x0a;
export const MAX_FILE_BYTES = 64 * 2 ** 20;
/** For a file of /proc/sys the kernel allocates all that is asked for, and from 4 MiB on fails with ENOMEM. */
const READ_BYTES = 64 * 2 ** 10;
const FLAGS = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK;

/** Reads whole files on the event loop, into one buffer. The bytes are good until the next read. */
export class InPlaceReader {
  #buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  /** The files that stay open, with their descriptors once they have one. */
  readonly #kept = new Map<string, number | undefined>();

  /** Only for a file that is never replaced, and that the kernel makes up anew for each read from its start. */
  keepOpen(path: string): void {
    if (!this.#kept.has(path)) this.#kept.set(path, undefined);
  }

  read(path: string, shape: Shape): Buffer {
    const isKept = shape === "table" && this.#kept.has(path);
    const descriptor = (isKept ? this.#kept.get(path) : undefined) ?? fs.openSync(path, FLAGS);
    let staysOpen = false;
    try {
      // Kernel files report a size of 0 and come in short reads, so only an empty read marks the end of a table.
      for (let length = 0; ; ) {
        if (length === this.#buffer.length) this.#buffer = grown(this.#buffer, path);
        const room = Math.min(this.#buffer.length - length, READ_BYTES);
        const count = fs.readSync(descriptor, this.#buffer, length, room, isKept ? length : null);
        length += count;
        if (count > 0 && (shape === "table" || this.#buffer[length - 1] !== NEWLINE)) continue;
        staysOpen = isKept;
        return this.#buffer.subarray(0, length);
      }
    } finally {
      if (isKept) this.#kept.set(path, staysOpen ? descriptor : undefined);
      if (!staysOpen) fs.closeSync(descriptor);
    }
  }

  /** A descriptor stays with its file when another is mounted over it. The next read opens the path anew. */
  reopen(): void {
    for (const [path, descriptor] of this.#kept) {
      if (descriptor !== undefined) fs.closeSync(descriptor);
      this.#kept.set(path, undefined);
    }
  }

  close(): void {
    this.reopen();
    this.#kept.clear();
  }
}

export function grown(buffer: Buffer, path: string): Buffer<ArrayBuffer> {
  if (buffer.length >= MAX_FILE_BYTES) throw new ReadError("too_large", `${path} is larger than 64 MiB`);
  const larger = Buffer.allocUnsafeSlow(buffer.length * 2);
  buffer.copy(larger);
  return larger;
}
