/** Calls like those of `fs.promises`, for a path that the user chose, and that may so be on any mount. */
import fs from "node:fs";
import { posix } from "node:path";
import { absolute } from "./helper-process.js";
import { isFuseType, type MountEntry } from "./mountinfo.js";
import { RemotePaths } from "./remote-paths.js";
import { asStats, type Backing, helper, inTurn, type Path, readlink } from "./waiting-calls.js";

export interface OpenFile {
  stat(): Promise<fs.Stats>;
  read(buffer: Buffer, offset: number, length: number, position: number): Promise<{ bytesRead: number }>;
  close(): Promise<void>;
}

/** Without O_NONBLOCK, opening a FIFO waits for a writer. */
const FLAGS = fs.constants.O_RDONLY | (fs.constants.O_NONBLOCK ?? 0);
/** What crosses to this process at once. */
const PIECE_BYTES = 2 ** 20;
/** As many as Linux follows. */
const MAX_LINKS = 40;
/** For how long a link is taken to lead where it did, so that a scrape looks at each once. */
const LINK_AGE_MS = 1000;

let remote: RemotePaths | undefined;
let fuse: { readonly among: MountEntry[]; readonly points: ReadonlySet<string> } | undefined;
let links = { since: 0, targets: new Map<string, string | undefined>() };

export async function stat(path: Path): Promise<fs.Stats> {
  return inTurn(
    await backingOf(path),
    () => fs.promises.stat(path),
    async () => asStats(await helper.onPath("stat", path)),
  );
}

export async function isLink(path: Path): Promise<boolean> {
  return readlink(path, await backingOf(path)).then(
    () => true,
    () => false,
  );
}

/** One character for each byte of a name. */
export async function rawNames(path: Path): Promise<string[]> {
  return inTurn(
    await backingOf(path),
    () => fs.promises.readdir(path, "latin1"),
    () => helper.onPath("readdir", path, "latin1"),
  );
}

export async function open(path: Path): Promise<OpenFile> {
  return inTurn<OpenFile>(
    await backingOf(path),
    () => openHere(path),
    () => openInHelper(path),
  );
}

/**
 * Follows a path name by name, and stops short of a FUSE mount. Even a look at one will not do: once its daemon has
 * taken a request, not even SIGKILL ends the thread that waits, and so this process could not end.
 */
async function backingOf(path: Path): Promise<Backing> {
  const points = fusePoints();
  if (points.size === 0) return "other";
  const names = Buffer.from(absolute(path)).toString("latin1").split("/");
  for (let at = "/", followed = 0; followed <= MAX_LINKS; ) {
    const name = names.shift();
    if (name === undefined) break;
    const next = posix.join(at, name);
    if (points.has(next)) return "fuse";
    const target = next === at ? undefined : await targetOf(next);
    if (target === undefined) at = next;
    else {
      followed++;
      names.unshift(...target.split("/"));
      if (target.startsWith("/")) at = "/";
    }
  }
  return "other";
}

function fusePoints(): ReadonlySet<string> {
  if (process.platform !== "linux") return new Set();
  remote ??= new RemotePaths("/", () => {});
  const among = remote.mounts(false);
  if (among !== fuse?.among)
    fuse = { among, points: new Set(among.filter(({ type }) => isFuseType(type)).map((one) => one.rawMountPoint)) };
  return fuse.points;
}

/** Nothing if it is no link. */
async function targetOf(rawPath: string): Promise<string | undefined> {
  if (performance.now() - links.since > LINK_AGE_MS) links = { since: performance.now(), targets: new Map() };
  const { targets } = links;
  if (!targets.has(rawPath)) {
    const target = await readlink(Buffer.from(rawPath, "latin1"), "other").catch(() => undefined);
    targets.set(rawPath, target?.toString("latin1"));
  }
  return targets.get(rawPath);
}

/** Its calls take turns too, so that while one of them is stuck all further files are opened in the helper. */
async function openHere(path: Path): Promise<OpenFile> {
  const file = await fs.promises.open(path, FLAGS);
  const inItsTurn = <T>(call: () => Promise<T>): Promise<T> => inTurn("other", call, call);
  return {
    stat: () => inItsTurn(() => file.stat()),
    read: (...range) => inItsTurn(() => file.read(...range)),
    close: () => inItsTurn(() => file.close()),
  };
}

async function openInHelper(path: Path): Promise<OpenFile> {
  const descriptor = await helper.onPath<number>("open", path, FLAGS);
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
