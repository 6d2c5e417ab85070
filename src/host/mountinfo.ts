// https://docs.kernel.org/filesystems/proc.html#proc-pid-mountinfo-information-about-mounts
import { textOf } from "../support/text.js";

export interface MountEntry {
  id: number;
  parentId: number;
  /** `major:minor`, the same for a filesystem in every mount namespace. */
  deviceNumber: string;
  /** The path's bytes, one in each character: it need not be UTF-8. */
  rawMountPoint: string;
  mountPoint: string;
  type: string;
  source: string;
  readOnly: boolean;
  superblockReadOnly: boolean;
  /** Those of the filesystem, not of this mount of it, with commas between them. */
  superblockOptions: string;
}

// Optional fields, none or many, stand before the dash; for none, older gVisor writes two spaces. The source may be empty.
const LINE = /^(\d+) (\d+) (\d+:\d+) [^ ]+ (\/[^ ]*) ([^ ]+)(?: [^ -][^ ]*)* +- ([^ ]+) ([^ ]*) ([^ ]*)/;

function parseMountinfo(bytes: Buffer): MountEntry[] | undefined {
  const entries: MountEntry[] = [];
  for (const line of bytes.toString("latin1").split("\n").slice(0, -1)) {
    const fields = LINE.exec(line);
    if (!fields) continue;
    const [, id, parentId, deviceNumber = "", path = "", options = "", type = "", source = "", superblock = ""] =
      fields;
    const rawMountPoint = unescapeOctal(path);
    if (rawMountPoint.includes("\0") || rawMountPoint.endsWith("//deleted")) continue;
    entries.push({
      id: Number(id),
      parentId: Number(parentId),
      deviceNumber,
      rawMountPoint,
      mountPoint: textOf(rawMountPoint),
      type: textOf(unescapeOctal(type)),
      source: textOf(unescapeOctal(source)),
      readOnly: isReadOnly(options),
      superblockReadOnly: isReadOnly(superblock),
      superblockOptions: superblock,
    });
  }
  return entries.length > 0 || bytes.length === 0 ? entries : undefined;
}

/** Undoes the kernel's escapes of blanks and backslashes in paths, such as `\040`. */
export function unescapeOctal(field: string): string {
  return field.replace(/\\([0-3][0-7]{2})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
}

/** Since Linux 6.15, ext4 marks a filesystem that it shut after an error `emergency_ro` and leaves it `rw`. */
function isReadOnly(options: string): boolean {
  return /(?:^|,)(?:emergency_)?ro(?:,|$)/.test(options);
}

export function hasOption({ superblockOptions }: MountEntry, option: string): boolean {
  return `,${superblockOptions},`.includes(`,${option},`);
}

/**
 * The mounts that a path leads to. A mount is hidden by a later one on the same point, and by any on a folder between
 * it and its parent: one that was moved there is listed first. Its path would give that other filesystem's size.
 */
function visibleMounts(entries: readonly MountEntry[]): MountEntry[] {
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  const latest = new Map(entries.map((entry, at) => [`${entry.parentId} ${entry.rawMountPoint}`, at]));
  const covered = new Set(
    entries.filter((entry, at) =>
      pathAndParents(entry.rawMountPoint).some((path) => (latest.get(`${entry.parentId} ${path}`) ?? at) !== at),
    ),
  );
  const isReachable = (entry: MountEntry): boolean => {
    const chain = new Set<MountEntry>();
    for (let mount: MountEntry | undefined = entry; mount && !chain.has(mount); mount = byId.get(mount.parentId)) {
      if (covered.has(mount)) return false;
      chain.add(mount);
    }
    return true;
  };
  const isTop = (entry: MountEntry): boolean =>
    entry.id === entry.parentId || !latest.has(`${entry.id} ${entry.rawMountPoint}`);

  const visible = entries.filter((entry) => isTop(entry) && isReachable(entry));
  return [...new Map(visible.map((entry) => [entry.mountPoint, entry])).values()];
}

/** `/a/b` gives `/a/b` and `/a`. The root is left out: a process keeps its root when something is mounted over it. */
export function pathAndParents(path: string): string[] {
  const paths: string[] = [];
  for (let end = path.length; end > 1; end = path.lastIndexOf("/", end - 1)) paths.push(path.slice(0, end));
  return paths;
}

export function isAtOrUnder(path: string, folder: string): boolean {
  return path.startsWith(folder) && (folder === "/" || path.length === folder.length || path[folder.length] === "/");
}

/** Types that the kernel answers for by itself, and whose block size is also their fragment size. */
const LOCAL_TYPES = new Set(
  `bcachefs btrfs cgroup cgroup2 devtmpfs erofs exfat ext2 ext3 ext4 f2fs jfs msdos nilfs2 ntfs3 overlay proc ramfs
   reiserfs rootfs squashfs sysfs tmpfs ubifs vfat xfs binfmt_misc bpf configfs debugfs devpts efivarfs fusectl
   hugetlbfs mqueue nsfs pstore securityfs selinuxfs tracefs`.split(/\s+/),
);

export function isLocalType(type: string): boolean {
  return LOCAL_TYPES.has(type);
}

export function isFuseType(type: string): boolean {
  return /^(?:fuse(?:blk)?(?:\.|$)|virtiofs$)/.test(type);
}

/** Parses the visible mounts, and gives the same array while the bytes are the same: mounts seldom change, and can be thousands. */
export function tableParser(): (bytes: Buffer) => MountEntry[] | undefined {
  let last: { bytes: Buffer; entries: MountEntry[] | undefined } | undefined;
  return (bytes) => {
    if (!last?.bytes.equals(bytes)) {
      const entries = parseMountinfo(bytes);
      last = { bytes: Buffer.from(bytes), entries: entries && visibleMounts(entries) };
    }
    return last.entries;
  };
}
