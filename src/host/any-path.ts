/** Calls like those of `fs.promises`, for a path that the user chose, and that may so be on any mount. */
import fs from "node:fs";
import { isFuseType } from "./mountinfo.js";
import { RemotePaths } from "./remote-paths.js";
import { asStats, helper, inTurn, type Path } from "./waiting-calls.js";

export interface OpenFile {
  stat(): Promise<fs.Stats>;
  read(buffer: Buffer, offset: number, length: number, position: number): Promise<{ bytesRead: number }>;
  close(): Promise<void>;
}

/** Without O_NONBLOCK, opening a FIFO waits for a writer. */
const FLAGS = fs.constants.O_RDONLY | (fs.constants.O_NONBLOCK ?? 0);
/** What crosses to this process at once. */
const PIECE_BYTES = 2 ** 20;

let remote: RemotePaths | undefined;

export function stat(path: Path): Promise<fs.Stats> {
  return inTurn(
    "other",
    () => fs.promises.stat(path),
    async () => asStats(await helper.call("stat", path)),
  );
}

/** One character for each byte of a name. */
export function rawNames(path: Path): Promise<string[]> {
  return inTurn(
    "other",
    () => fs.promises.readdir(path, "latin1"),
    () => helper.call("readdir", path, "latin1"),
  );
}

export async function open(path: Path): Promise<OpenFile> {
  return inTurn<OpenFile>(
    (await isOnFuse(path)) ? "fuse" : "other",
    () => fs.promises.open(path, FLAGS),
    () => openInHelper(path),
  );
}

/** By its device, since a link may lead there from anywhere. */
async function isOnFuse(path: Path): Promise<boolean> {
  if (process.platform !== "linux") return false;
  remote ??= new RemotePaths("/", () => {});
  const mounts = remote.mounts(false).filter(({ type }) => isFuseType(type));
  if (mounts.length === 0) return false;
  const device = BigInt((await stat(path)).dev);
  // As makedev(3) packs them.
  const number = `${(device >> 8n) & 0xfffn}:${(device & 0xffn) | ((device >> 12n) & 0xffffff00n)}`;
  return mounts.some(({ deviceNumber }) => deviceNumber === number);
}

async function openInHelper(path: Path): Promise<OpenFile> {
  const descriptor = await helper.call<number>("open", path, FLAGS);
  const call = helper.whileItLives();
  return {
    stat: async () => asStats(await call("fstat", descriptor)),
    async read(buffer, offset, length, position) {
      const piece = await call<Buffer>("piece", descriptor, Math.min(length, PIECE_BYTES), position);
      return { bytesRead: piece.copy(buffer, offset) };
    },
    close: () => call("close", descriptor),
  };
}
