import { existsSync, readFileSync } from "node:fs";
import { InPlaceReader } from "./in-place.js";
import { isAtOrUnder, isFuseType, isLocalType, type MountEntry, pathAndParents, tableParser } from "./mountinfo.js";
import type { Backing } from "./waiting-calls.js";

const OWN_TABLE = "/proc/self/mountinfo";
/** The table is read again before a run of reads, which is what a scrape starts with, and within a long one. */
const GAP_MS = 5;
const MAX_AGE_MS = 1000;
/** A way into another mount namespace. */
const ROOT_OF_PROCESS = /^.*\/\d+\/root(?=\/|$)/;
const IN_MEMORY = new Set(["tmpfs", "ramfs", "devtmpfs", "rootfs", "proc", "sysfs", "cgroup", "cgroup2", "selinuxfs"]);

/**
 * The paths that are served by a daemon or a network, as lxcfs serves /proc/meminfo in a container. A read of one
 * can hang for ever, so it is made off the event loop, one at a time for each filesystem: a dead one costs one thread.
 */
export class RemotePaths {
  readonly #reader = new InPlaceReader();
  readonly #parse = tableParser();
  readonly #parseOther = tableParser();
  readonly #otherRoot: string | undefined;
  readonly #onChange: () => void;
  readonly #lastInLine = new Map<string, Promise<unknown>>();
  #tables: readonly (MountEntry[] | undefined)[] = [];
  #mounts: MountEntry[] = [];
  #byPoint = new Map<string, MountEntry>();
  #remotePoints: string[] = [];
  #readAt = Number.NEGATIVE_INFINITY;
  #usedAt = Number.NEGATIVE_INFINITY;

  /** `onChange` is called when the mounts have changed. */
  constructor(rootfs: string, onChange: () => void) {
    this.#otherRoot = rootOfProcess(rootfs);
    this.#onChange = onChange;
  }

  /** The mounts that this process can reach, by the paths that it uses. The same array until they change. */
  mounts(fresh: boolean): MountEntry[] {
    this.#update(fresh);
    return this.#mounts;
  }

  mountOf(path: string): MountEntry | undefined {
    this.#update();
    return this.#byPoint.get(pathAndParents(path).find((folder) => this.#byPoint.has(folder)) ?? "/");
  }

  has(path: string): boolean {
    return this.#remoteMountOf(path, false) !== undefined;
  }

  hasUnder(folder: string): boolean {
    this.#update();
    return this.#remotePoints.some((point) => isAtOrUnder(point, folder));
  }

  /** Nothing if the path is not remote. */
  backingOf(path: string): Backing | undefined {
    const mount = this.#remoteMountOf(path, false);
    return mount && backingOf(mount);
  }

  /** Runs `access` in its turn if the path is remote, or on a disk where that counts too. Gives nothing otherwise. */
  queue<T>(
    path: string,
    orOnDisk: boolean,
    access: (path: string, backing: Backing) => Promise<T>,
  ): Promise<T> | undefined {
    const mount = this.#remoteMountOf(path, orOnDisk);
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

  #remoteMountOf(path: string, orOnDisk: boolean): MountEntry | undefined {
    this.#update();
    const mount = this.#remotePoints.length > 0 || orOnDisk ? this.mountOf(path) : undefined;
    return mount && (orOnDisk ? !IN_MEMORY.has(mount.type) : !isLocalType(mount.type)) ? mount : undefined;
  }

  #update(fresh = false): void {
    const now = performance.now();
    const isDue = fresh || now - this.#usedAt > GAP_MS || now - this.#readAt > MAX_AGE_MS;
    this.#usedAt = now;
    if (!isDue) return;
    try {
      this.#refresh();
    } catch {
      // There is no procfs to tell, or no descriptor to spare: what was last known stands.
    }
    this.#usedAt = this.#readAt = performance.now();
  }

  #refresh(): void {
    const root = this.#otherRoot;
    const own = this.#parse(this.#reader.read(OWN_TABLE, "table"));
    const other = root === undefined ? undefined : this.#parseOther(this.#reader.read(tableOf(root), "table"));
    if (own === this.#tables[0] && other === this.#tables[1]) return;
    this.#tables = [own, other];
    const under = (path: string): string => `${root}${path === "/" ? "" : path}`;
    this.#mounts = (own ?? []).concat(
      (other ?? []).map((mount) => ({
        ...mount,
        mountPoint: under(mount.mountPoint),
        rawMountPoint: under(mount.rawMountPoint),
      })),
    );
    this.#byPoint = new Map(this.#mounts.map((mount) => [mount.mountPoint, mount]));
    this.#remotePoints = this.#mounts.filter(({ type }) => !isLocalType(type)).map(({ mountPoint }) => mountPoint);
    this.#onChange();
  }
}

const tableOf = (root: string): string => root.replace(/root$/, "mountinfo");

/** The part of a path that leads into a process's root, such as `/proc/1/root`. That link must not be resolved by name. */
export function rootOfProcess(path: string): string | undefined {
  const root = ROOT_OF_PROCESS.exec(path)?.[0];
  return root !== undefined && existsSync(tableOf(root)) ? root : undefined;
}

const backingOf = ({ type }: MountEntry): Backing => (isFuseType(type) ? "fuse" : "other");

/** The network or FUSE mount that a path is under by its spelling. Only Linux tells that without touching the mount. */
export function remoteMountAbove(path: string, mounts: readonly MountEntry[]): string | undefined {
  return mounts
    .filter(({ type, mountPoint }) => !isLocalType(type) && mountPoint !== "/" && isAtOrUnder(path, mountPoint))
    .map(({ mountPoint }) => mountPoint)
    .sort()
    .at(-1);
}

const parseOwnTable = tableParser();

/** The mounts that this process sees; none where there is no procfs to tell. */
export function ownMounts(): MountEntry[] {
  try {
    return parseOwnTable(readFileSync(OWN_TABLE)) ?? [];
  } catch {
    return [];
  }
}
