// https://docs.kernel.org/userspace-api/netlink/intro.html
import fs from "node:fs";
import { getSystemErrorName } from "node:util";
import { errorMessage, errorType, ReadError } from "../support/errors.js";
import type { LinuxHost } from "./linux.js";
import { isInHostNetwork } from "./net-folder.js";
import type { Pass } from "./pass.js";
import { cLibrary } from "./system-calls.js";

const AF_NETLINK = 16;
/** SOCK_RAW and SOCK_CLOEXEC, on every architecture that Node runs on. */
const SOCKET_TYPE = 3 | 0o2000000;
const [NLMSG_ERROR, NLMSG_DONE] = [2, 3];
const [NLM_F_REQUEST, NLM_F_DUMP_INTR, NLM_F_DUMP] = [0x1, 0x10, 0x300];
const HEADER_BYTES = 16;
/** The kernel fills no more than this at a time, unless one message needs it. */
const BATCH_BYTES = 32 * 2 ** 10;

/** These say nothing of the next attempt. After any other error, netlink is not tried again. */
const PASSING = new Set(["EMFILE", "ENFILE", "ENOMEM", "ENOBUFS", "EINTR", "EAGAIN"]);

/** A batch of messages. They are in the machine's byte order and aligned to 4 bytes, so each view reads them as they are. */
export interface Batch {
  readonly bytes: Buffer;
  readonly halves: Uint16Array;
  readonly words: Uint32Array;
}

export interface Dump {
  readonly protocol: number;
  readonly type: number;
  /** What follows the header of the request. */
  readonly request: Uint32Array;
  /** Starts each call that can wait. By default it goes straight to the thread pool. */
  readonly run?: (call: () => Promise<number>) => Promise<number>;
}

/** Asks the kernel for a whole table in one go, where the files would take thousands of calls. */
export class Netlink {
  readonly #host: LinuxHost;
  readonly #dump: Dump;
  readonly #request: Buffer;
  #batch: Batch | undefined;
  #descriptor: number | undefined;
  #state: "idle" | "busy" | "unusable";

  constructor(host: LinuxHost, dump: Dump) {
    this.#host = host;
    this.#dump = dump;
    this.#state = host.files.live ? "idle" : "unusable";
    const words = new Uint32Array([HEADER_BYTES + dump.request.byteLength, 0, 0, 0, ...dump.request]);
    new Uint16Array(words.buffer).set([dump.type, NLM_F_REQUEST | NLM_F_DUMP], 2);
    this.#request = Buffer.from(words.buffer);
    host.own(this);
  }

  /**
   * Lends each message to `visit`, by the offsets of its payload. False if the table did not come whole, or would not
   * be the host's: the caller then drops what it has seen, and reads the files.
   */
  async each(pass: Pass, visit: (batch: Batch, start: number, end: number) => void): Promise<boolean> {
    const { files, netFolder, log } = this.#host;
    if (this.#state === "unusable" || !(await isInHostNetwork(files, (await pass.read(netFolder)) ?? ""))) return false;
    if (this.#state !== "idle") return false;
    this.#state = "busy";
    try {
      await this.#exchange(visit);
      return true;
    } catch (error) {
      // The rest of this answer must not pass for the next one.
      this.#closeSocket();
      if (!PASSING.has(errorType(error))) this.#state = "unusable";
      log.debug({ cause: errorMessage(error) }, "netlink gave no answer");
      return false;
    } finally {
      if (this.#state === "busy") this.#state = "idle";
      else this.#closeSocket();
    }
  }

  close(): void {
    // A call that is under way still needs its descriptor, and closes it when it ends.
    if (this.#state !== "busy") this.#closeSocket();
    this.#state = "unusable";
  }

  async #exchange(visit: (batch: Batch, start: number, end: number) => void): Promise<void> {
    const { protocol, run = (call) => call() } = this.#dump;
    this.#descriptor ??= cLibrary().bind("int socket(int, int, int)")(AF_NETLINK, SOCKET_TYPE, protocol);
    this.#batch ??= viewsOf(new ArrayBuffer(BATCH_BYTES));
    const [descriptor, batch] = [this.#descriptor, this.#batch];
    const { bytes, halves, words } = batch;

    await run(() => transfer(fs.write, descriptor, this.#request));
    for (;;) {
      const length = await run(() => transfer(fs.read, descriptor, bytes));
      for (let at = 0; at < length || length === 0; ) {
        const end = at + (words[at / 4] as number);
        const [type, flags] = [halves[at / 2 + 2] as number, halves[at / 2 + 3] as number];
        if (end < at + HEADER_BYTES || end > length) throw new ReadError("parse_error", "a netlink message is cut");
        if (flags & NLM_F_DUMP_INTR) throw new ReadError("EINTR", "the table changed while it was read");
        if (type === NLMSG_DONE || type === NLMSG_ERROR) {
          const errno = end > at + HEADER_BYTES ? (words[(at + HEADER_BYTES) / 4] as number) | 0 : 0;
          if (errno < 0) throw new ReadError(getSystemErrorName(errno), `netlink says ${getSystemErrorName(errno)}`);
          return;
        }
        visit(batch, at + HEADER_BYTES, end);
        at = (end + 3) & ~3;
      }
    }
  }

  #closeSocket(): void {
    // In a worker thread, Node warns when it closes a descriptor that it did not open.
    if (this.#descriptor !== undefined) cLibrary().bind("int close(int)")(this.#descriptor);
    this.#descriptor = undefined;
  }
}

/** Gives the type of each attribute between two offsets of a message, and the offsets of its payload. */
export function eachAttribute(
  { halves }: Batch,
  start: number,
  end: number,
  visit: (type: number, start: number, end: number) => void,
): void {
  for (let at = start; at + 4 <= end; ) {
    const length = halves[at / 2] as number;
    if (length < 4 || at + length > end) throw new ReadError("parse_error", "a netlink attribute is cut");
    visit(halves[at / 2 + 1] as number, at + 4, at + length);
    at += (length + 3) & ~3;
  }
}

const viewsOf = (memory: ArrayBuffer): Batch => ({
  bytes: Buffer.from(memory),
  halves: new Uint16Array(memory),
  words: new Uint32Array(memory),
});

type Transfer = (
  descriptor: number,
  bytes: Buffer,
  offset: number,
  length: number,
  position: null,
  done: (error: Error | null, count: number) => void,
) => void;

/** A netlink socket with no address of a peer talks to the kernel, so plain `write` and `read` will do. */
function transfer(call: Transfer, descriptor: number, bytes: Buffer): Promise<number> {
  return new Promise((resolve, reject) =>
    call(descriptor, bytes, 0, bytes.length, null, (error, count) => (error ? reject(error) : resolve(count))),
  );
}
