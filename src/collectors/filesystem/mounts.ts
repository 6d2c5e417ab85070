import { type HostFiles, isOutOfReach } from "../../host/files.js";
import {
  hasOption,
  isAtOrUnder,
  isLocalType,
  type MountEntry,
  pathAndParents,
  tableParser,
} from "../../host/mountinfo.js";
import type { Reader } from "../../host/pass.js";
import { selinuxHint } from "../../host/selinux.js";
import { errorMessage } from "../../support/errors.js";
import { rawOf, textOf } from "../../support/text.js";
import { isWanted, surveyMounts } from "./answers.js";
import type { Mount, MountOptions } from "./reading.js";

const PATH_MAX = 4096;

/** A mount of the host that the filters let through. */
export interface MountTarget {
  /** Stays the same while the mount does, and differs for a new mount on the same point. */
  readonly key: string;
  readonly mount: Mount;
  /** The same for mounts that hang together: those of one superblock, with the same daemon or server on their way. */
  readonly filesystem: string;
  /** Where this process finds it. */
  readonly path: Buffer;
  /** Whether it and everything on the way to it are of types that cannot hang on a daemon or a network. */
  readonly local: boolean;
  /** False where our mount namespace has another filesystem at `path`, whose size would be passed off as this one's, or no path leads there. */
  readonly visible: boolean;
  /** ext4 after a fatal error refuses all I/O, but still tells its last size. */
  readonly shutDown: boolean;
}

export interface Mounts {
  readonly targets: MountTarget[];
  /** The tables that they were made from. */
  readonly host: MountEntry[] | undefined;
  readonly own: MountEntry[] | undefined;
}

export function mountsReader(files: HostFiles, { filters, log }: MountOptions): Reader<Mounts> {
  const root = files.paths.rootfs === "/" ? "" : rawOf(files.paths.rootfs);
  const parseHostTable = tableParser();
  const parseOwnTable = tableParser();
  let known: Mounts | undefined;
  let warned = false;

  /** PID 1's table is the host's. Ours may be a container's, or a hardened service's, where all is read-only. */
  async function readHostTable(): Promise<MountEntry[] | undefined> {
    try {
      return await files.read(files.proc("1/mountinfo"), parseHostTable);
    } catch (error) {
      if (!isOutOfReach(error) || !(await files.inspect(files.proc("self/mountinfo")))) throw error;
      if (!warned) {
        const cause = errorMessage(error) + (await selinuxHint(files));
        log.warn({ cause }, "cannot read the mounts of PID 1; using this process's own");
      }
      warned = true;
      return undefined;
    }
  }

  async function readOwnTable(host: MountEntry[] | undefined): Promise<MountEntry[] | undefined> {
    // What has just been mounted on the host must not be missing from a table of ours that is a moment older.
    if (files.live) return files.ownMounts(host !== known?.host);
    return host ? undefined : files.read(files.proc("self/mountinfo"), parseOwnTable);
  }

  return async () => {
    const host = await readHostTable();
    const own = await readOwnTable(host);
    if (known && host === known.host && own === known.own) return known;

    const entries = host ?? seenUnder(root, own ?? []);
    const remote = new Set(entries.filter(({ type }) => !isLocalType(type)).map((entry) => entry.rawMountPoint));
    const ownDevices = own && new Map(own.map((entry) => [entry.rawMountPoint, entry.deviceNumber]));
    surveyMounts(filters, () => entries.map(describe));
    const wanted = entries.filter((entry) => isWanted(filters, describe(entry)));
    const targets = wanted.map((entry): MountTarget => {
      const path = entry.rawMountPoint === "/" ? root || "/" : root + entry.rawMountPoint;
      const remoteAbove = [...pathAndParents(entry.rawMountPoint).slice(1), "/"].find((folder) => remote.has(folder));
      return {
        key: `${entry.id} ${entry.deviceNumber} ${path}`,
        mount: describe(entry),
        filesystem: `${entry.deviceNumber} ${remoteAbove ?? ""}`,
        path: Buffer.from(path, "latin1"),
        local: remoteAbove === undefined && !remote.has(entry.rawMountPoint),
        visible: path.length < PATH_MAX && (!ownDevices || ownDevices.get(path) === entry.deviceNumber),
        shutDown: hasOption(entry, "shutdown"),
      };
    });
    known = { host, own, targets };
    return known;
  };
}

/** The targets that have stayed as they were. The path of one that went meanwhile has answered for the filesystem beneath it. */
export async function stillMounted(
  files: HostFiles,
  { targets, own }: Mounts,
  readAgain: () => Promise<Mounts | undefined>,
): Promise<MountTarget[]> {
  if (!files.live || (files.ownMounts(true) === own && targets.every(({ visible }) => visible))) return targets;
  const visibleNow = new Map((await readAgain())?.targets.map(({ key, visible }) => [key, visible]));
  return targets.filter(({ key, visible }) => visibleNow.get(key) === visible);
}

/** The host's mounts among our own. They are bound here read-only, so only the superblock tells their mode. */
function seenUnder(root: string, own: MountEntry[]): MountEntry[] {
  if (root === "") return own;
  return own
    .filter((entry) => isAtOrUnder(entry.rawMountPoint, root))
    .map((entry) => {
      const rawMountPoint = entry.rawMountPoint.slice(root.length) || "/";
      return { ...entry, rawMountPoint, mountPoint: textOf(rawMountPoint), readOnly: false };
    });
}

function describe(entry: MountEntry): Mount {
  const [major = Number.NaN, minor = Number.NaN] = entry.deviceNumber.split(":").map(Number);
  return {
    device: entry.source,
    mountPoint: entry.mountPoint,
    type: entry.type,
    readOnly: entry.readOnly || entry.superblockReadOnly,
    linux: { major, minor },
  };
}
