import { readFileSync } from "node:fs";
import { isAtOrUnder, isLocalType, type MountEntry, parseMountinfo, visibleMounts } from "./mountinfo.js";

/**
 * The paths that are served by a daemon or a network, as lxcfs serves /proc/meminfo in a container. A read of one
 * can hang for ever, so it goes to the thread pool, one at a time for each filesystem: a dead one costs one thread.
 */
export class RemotePaths {
  /** Deepest first; empty on the many hosts that have no such mount. */
  readonly #mounts: MountEntry[];
  readonly #lastInLine = new Map<string, Promise<unknown>>();

  constructor() {
    const mounts = ownMounts().sort((a, b) => b.mountPoint.length - a.mountPoint.length);
    // A kernel filesystem matters here only where it covers part of a remote one, such as an NFS root.
    const remote = mounts.filter((mount) => !isLocalType(mount.type));
    this.#mounts = mounts.filter((mount) => remote.some((outer) => isAtOrUnder(mount.mountPoint, outer.mountPoint)));
  }

  has(path: string): boolean {
    return this.#filesystemOf(path) !== undefined;
  }

  /** Runs `access` in its turn if the path is remote, and gives nothing if it is not. */
  queue<T>(path: string, access: (path: string) => Promise<T>): Promise<T> | undefined {
    const filesystem = this.#filesystemOf(path);
    if (filesystem === undefined) return undefined;
    const result = (this.#lastInLine.get(filesystem) ?? Promise.resolve()).then(() => access(path));
    this.#lastInLine.set(
      filesystem,
      result.catch(() => {}),
    );
    return result;
  }

  #filesystemOf(path: string): string | undefined {
    for (const mount of this.#mounts) {
      if (isAtOrUnder(path, mount.mountPoint)) return isLocalType(mount.type) ? undefined : mount.deviceNumber;
    }
    return undefined;
  }
}

/** The mounts that this process sees; none where there is no procfs to tell. */
export function ownMounts(): MountEntry[] {
  try {
    return visibleMounts(parseMountinfo(readFileSync("/proc/self/mountinfo")) ?? []);
  } catch {
    return [];
  }
}
