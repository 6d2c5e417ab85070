import { type Commands, noData } from "../../host/commands.js";
import { isLocalType, pathAndParents } from "../../host/mountinfo.js";
import type { Reader } from "../../host/pass.js";
import type { Sysctl } from "../../host/portable-sysctl.js";
import { LATE, within } from "../../support/time.js";
import type { Mount } from "./reading.js";

export interface ListedMount {
  readonly mount: Mount;
  /** Whether the kernel answers for it, and for the way to it, without a daemon or a network. */
  readonly local: boolean;
}

/** macOS does not count a change of a mount's options. */
const REFRESH_MS = 10 * 60_000;

/** With `sysctl`, the list is kept for as long as macOS's count of mounts and unmounts stands still. */
export function mountsReader(commands: Commands, sysctl?: Reader<Sysctl>): Reader<ListedMount[]> {
  let kept: { mounts: ListedMount[]; operations: string | undefined; at: number } | undefined;
  return async (pass) => {
    const at = performance.now();
    const told = sysctl && (await within((pass.deadline - at) / 4, pass.read(sysctl)));
    const operations = told === LATE ? undefined : told?.["vfs.nummntops"];
    if (operations && operations === kept?.operations && at - kept.at < REFRESH_MS) return kept.mounts;

    const mounts = parseMounts(await commands.run("mount"));
    if (mounts.length === 0) throw noData("mount");
    kept = { mounts, operations, at };
    return mounts;
  };
}

/** The option `local` says too little: FUSE can have it, and so has a ZFS pool that is suspended. */
const KERNEL_TYPES = new Set(["apfs", "devfs", "ext2fs", "ffs", "hfs", "mfs", "msdosfs", "ufs"]);

/** `/dev/ada0p2 on / (ufs, local)` on macOS and FreeBSD, and `/dev/sd0a on / type ffs (local)` elsewhere. */
const LINE = /^(.*?) on (\/.*?)(?: type (\S+))? \(([^()]*(?:\([^()]*\)[^()]*)*)\)$/;
/** NetBSD prints no parentheses for a mount without options. */
const BARE_LINE = /^(.*?) on (\/.*) type (\S+)$/;

/** The output of mount(8). Of several mounts on one point, only the last can be reached. */
export function parseMounts(text: string): ListedMount[] {
  const mounts = new Map<string, ListedMount>();
  for (const line of text.split("\n")) {
    const [, device, mountPoint, named, list = ""] = LINE.exec(line) ?? BARE_LINE.exec(line) ?? [];
    if (device === undefined || mountPoint === undefined) continue;
    const options = list.split(/, ?/);
    const type = named ?? options[0] ?? "";
    const readOnly = options.includes("read-only") || options.includes("ro");
    mounts.set(mountPoint, {
      // What macOS calls hfs is HFS Plus: it no longer mounts the older kind.
      mount: { device, mountPoint, type: type === "hfs" && !named ? "hfsplus" : type, readOnly },
      // With FSKit, macOS serves exFAT and others from a process.
      local: (KERNEL_TYPES.has(type) || isLocalType(type)) && !options.includes("fskit"),
    });
  }
  return [...mounts.values()].map(({ mount }) => ({
    mount,
    local: ["/", ...pathAndParents(mount.mountPoint)].every((path) => mounts.get(path)?.local ?? true),
  }));
}
