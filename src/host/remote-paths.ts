import { readFileSync } from "node:fs";
import { InPlaceReader } from "./in-place.js";
import { isFuseType, isLocalType, type MountEntry, pathAndParents, tableParser } from "./mountinfo.js";
import type { Backing } from "./waiting-calls.js";

const OWN_TABLE = "/proc/self/mountinfo";
/** The table is read again before a run of reads, which is what a scrape starts with, and within a long one. */
const GAP_MS = 5;
const MAX_AGE_MS = 1000;

/**
 * The paths that are served by a daemon or a network, as lxcfs serves /proc/meminfo in a container. A read of one
 * can hang for ever, so it is made off the event loop, one at a time for each filesystem: a dead one costs one thread.
 */
export class RemotePaths {
  readonly #reader = new InPlaceReader();
  readonly #parse = tableParser();
  readonly #onChange: () => void;
  readonly #lastInLine = new Map<string, Promise<unknown>>();
  #table: MountEntry[] | undefined;
  /** Empty on the many hosts that have no remote mount. */
  #byPoint = new Map<string, MountEntry>();
  #readAt = Number.NEGATIVE_INFINITY;
  #usedAt = Number.NEGATIVE_INFINITY;

  /** `onChange` is called when this process's mounts have changed. */
  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  has(path: string): boolean {
    return this.#remoteMountOf(path) !== undefined;
  }

  /** Nothing if the path is not remote. */
  backingOf(path: string): Backing | undefined {
    const mount = this.#remoteMountOf(path);
    return mount && backingOf(mount);
  }

  /** Runs `access` in its turn if the path is remote, and gives nothing if it is not. */
  queue<T>(path: string, access: (path: string, backing: Backing) => Promise<T>): Promise<T> | undefined {
    const mount = this.#remoteMountOf(path);
    if (!mount) return undefined;
    const filesystem = mount.deviceNumber;
    const result = (this.#lastInLine.get(filesystem) ?? Promise.resolve()).then(() => access(path, backingOf(mount)));
    const leave = (): void => {
      if (this.#lastInLine.get(filesystem) === last) this.#lastInLine.delete(filesystem);
    };
    const last = result.then(leave, leave);
    this.#lastInLine.set(filesystem, last);
    return result;
  }

  close(): void {
    this.#reader.close();
  }

  #remoteMountOf(path: string): MountEntry | undefined {
    const now = performance.now();
    if (now - this.#usedAt > GAP_MS || now - this.#readAt > MAX_AGE_MS) this.#refresh();
    this.#usedAt = Math.max(now, this.#readAt);
    if (this.#byPoint.size === 0) return undefined;
    const mount = this.#byPoint.get(pathAndParents(path).find((folder) => this.#byPoint.has(folder)) ?? "/");
    return mount && !isLocalType(mount.type) ? mount : undefined;
  }

  #refresh(): void {
    try {
      const table = this.#parse(this.#reader.read(OWN_TABLE, "table"));
      if (table && table !== this.#table) {
        this.#table = table;
        const hasRemote = table.some(({ type }) => !isLocalType(type));
        this.#byPoint = new Map(hasRemote ? table.map((mount) => [mount.mountPoint, mount]) : []);
        this.#onChange();
      }
    } catch {
      // There is no procfs to tell, or no descriptor to spare: what was last known stands.
    }
    this.#readAt = performance.now();
  }
}

const backingOf = ({ type }: MountEntry): Backing => (isFuseType(type) ? "fuse" : "other");

const parseOwnTable = tableParser();

/** The mounts that this process sees; none where there is no procfs to tell. */
export function ownMounts(): MountEntry[] {
  try {
    return parseOwnTable(readFileSync(OWN_TABLE)) ?? [];
  } catch {
    return [];
  }
}
