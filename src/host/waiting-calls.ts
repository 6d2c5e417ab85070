/**
 * File calls that may never return. Nothing can cancel one, and Node has four threads for all its file calls and gzip.
 * So these calls take turns on one thread, and while that is held up they go to a helper process, which has hundreds.
 */
import fs from "node:fs";
import { promisify } from "node:util";
import { require } from "../support/require.js";
import { HelperProcess, THREADS } from "./helper-process.js";
import { grown, MAX_FILE_BYTES, type Shape } from "./in-place.js";
import { type CLibrary, cLibrary } from "./system-calls.js";

export type Path = string | Buffer;

/**
 * What serves a path.
 * - `sysfs`, `procfs`: only `read` and `readlink` can wait, so a file is opened and closed in place.
 * - `copy`: a folder of plain files that stands for those two, and is read in the same way.
 * - `fuse`: closing a descriptor waits for the daemon, and so would each `exec` of a child and the end of this process.
 *   Only the helper ever holds one.
 */
export type Backing = "sysfs" | "procfs" | "copy" | "fuse" | "other";

/** The thread counts as held up when it finishes fewer calls than this within a check. A healthy one does thousands. */
const CHECK_MS = 250;
const MIN_CALLS = 10;
/** What one backing may hold of the helper's threads, so that a crowd of stuck processes leaves some for the devices. */
const SHARE = (THREADS * 3) / 4;
const PAGE_BYTES = 4096;

const [open, close] = [promisify(fs.open), promisify(fs.close)];

export const helper = new HelperProcess();

interface Turn {
  here(): void;
  away(): void;
}

let waiting: Turn[] = [];
let runningSince: number | undefined;
let stuckSince: number | undefined;
let finished = 0;
let check: NodeJS.Timeout | undefined;
let users = 0;
const shares = new Map<Backing, { calls: number; readonly queue: (() => void)[] }>();

/** Makes a call `here` on the one thread, or in the helper. */
export function inTurn<T>(backing: Backing, here: () => Promise<T>, inHelper: () => Promise<T>): Promise<T> {
  const away = (): Promise<T> => inShare(backing, inHelper);
  if (backing === "fuse") return away();
  if (runningSince === undefined) return onThread(here);
  if (runningSince === stuckSince) return away();
  // A call that got stuck with none behind it has not been watched, and may have had its time already.
  watchThread(performance.now() - runningSince > CHECK_MS ? 0 : CHECK_MS);
  return new Promise((resolve) => waiting.push({ here: () => resolve(onThread(here)), away: () => resolve(away()) }));
}

async function inShare<T>(backing: Backing, call: () => Promise<T>): Promise<T> {
  const share = shares.get(backing) ?? { calls: 0, queue: [] };
  shares.set(backing, share);
  if (++share.calls > SHARE) await new Promise<void>((resolve) => share.queue.push(resolve));
  try {
    return await call();
  } finally {
    share.calls--;
    share.queue.shift()?.();
  }
}

async function onThread<T>(call: () => Promise<T>): Promise<T> {
  runningSince = performance.now();
  try {
    return await call();
  } finally {
    finished++;
    runningSince = undefined;
    waiting.shift()?.here();
    if (waiting.length === 0) {
      clearTimeout(check);
      check = undefined;
    }
  }
}

function watchThread(ms: number): void {
  if (check) return;
  const before = finished;
  const idleBefore = performance.nodeTiming.idleTime;
  const judge = (): void => {
    if (check !== timer) return;
    check = undefined;
    const count = finished - before;
    // While the event loop is busy, it is the loop that the calls wait for.
    const wasIdle = performance.nodeTiming.idleTime - idleBefore > CHECK_MS / 2;
    if (count >= MIN_CALLS || (count > 0 && !wasIdle)) return void watchThread(CHECK_MS);
    // The calls to come need not wait to find this out again.
    if (count === 0) stuckSince = runningSince;
    const turns = waiting;
    waiting = [];
    for (const turn of turns) turn.away();
  };
  // After a long pause of the event loop, an answer that is already waiting gets its turn before the verdict.
  const timer = setTimeout(() => setImmediate(judge), ms);
  check = timer;
}

export function readFile(path: Path, backing: Backing, shape: Shape): Promise<Buffer> {
  return inTurn(
    backing,
    () => readHere(path, backing, shape),
    () => helper.onPath("whole", path, MAX_FILE_BYTES),
  );
}

export function readdir(path: Path, backing: Backing): Promise<string[]> {
  return inTurn(
    backing,
    () => fs.promises.readdir(path),
    () => helper.onPath("readdir", path),
  );
}

export function readlink(path: Path, backing: Backing): Promise<Buffer> {
  return inTurn(
    backing,
    () => fs.promises.readlink(path, "buffer"),
    () => helper.onPath("readlink", path, "buffer"),
  );
}

export function lstat(path: Path, backing: Backing): Promise<fs.Stats> {
  return inTurn(
    backing,
    () => fs.promises.lstat(path),
    async () => asStats(await helper.onPath("lstat", path)),
  );
}

export function access(path: Path, backing: Backing): Promise<void> {
  return inTurn(
    backing,
    () => fs.promises.access(path, fs.constants.R_OK),
    () => helper.onPath("access", path, fs.constants.R_OK),
  );
}

const IOCTL = "int ioctl(int descriptor, unsigned long request, void *argument)";
const FOLDER = fs.constants.O_RDONLY | fs.constants.O_DIRECTORY;
let callIoctl: ReturnType<CLibrary["bindWaiting"]> | undefined;

/** Gives the argument as the kernel filled it in, or nothing if the kernel refused the request. */
export async function ioctl(
  folder: Path,
  backing: Backing,
  request: number,
  argument: Buffer,
): Promise<Buffer | undefined> {
  callIoctl ??= cLibrary().bindWaiting(IOCTL);
  const call = callIoctl;
  return inTurn(
    backing,
    async () => {
      const descriptor = await open(folder, FOLDER);
      const result = await call(descriptor, request, argument).finally(() => close(descriptor));
      return result === -1 ? undefined : argument;
    },
    () => helper.call("ioctl", require.resolve("koffi"), IOCTL, folder, FOLDER, request, argument),
  );
}

/** What comes from the helper has lost its class. */
export const asStats = (fields: object): fs.Stats => Object.setPrototypeOf(fields, fs.Stats.prototype);

/** The exporters of a process share the helper. Gives the function that lets go of it; the last to do so ends it. */
export function shareHelper(): () => void {
  let isUser = true;
  users++;
  return () => {
    if (isUser && --users === 0) helper.end();
    isUser = false;
  };
}

/** The one thread needs one buffer. */
const scratch = Buffer.allocUnsafeSlow(2 * PAGE_BYTES);

async function readHere(path: Path, backing: Backing, shape: Shape): Promise<Buffer> {
  // Opening a FIFO waits for its writer.
  const inPlace = backing !== "other" && !(backing === "copy" && fs.statSync(path).isFIFO());
  const endsShort = inPlace && backing !== "procfs";
  const descriptor = inPlace ? fs.openSync(path, "r") : await open(path, "r");
  try {
    let buffer = scratch;
    for (let length = 0; ; ) {
      if (length === buffer.length) buffer = grown(buffer, path.toString());
      const count = await readInto(descriptor, buffer, length);
      length += count;
      // sysfs gives a whole value in one read.
      const isWhole = endsShort ? count < PAGE_BYTES : shape === "line" && buffer[length - 1] === 0x0a;
      if (count === 0 || isWhole) return Buffer.from(buffer.subarray(0, length));
    }
  } finally {
    if (inPlace) fs.closeSync(descriptor);
    else await close(descriptor);
  }
}

function readInto(descriptor: number, buffer: Buffer, at: number): Promise<number> {
  return new Promise((resolve, reject) =>
    fs.read(descriptor, buffer, at, buffer.length - at, null, (error, count) =>
      error ? reject(error) : resolve(count),
    ),
  );
}
