import { isLocalType } from "../../host/mountinfo.js";
import type { Mount } from "./reading.js";

export interface ListedMount {
  readonly mount: Mount;
  /** Whether the kernel answers for it without a daemon or a network. */
  readonly local: boolean;
}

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
      local: options.includes("local") || isLocalType(type),
    });
  }
  return [...mounts.values()];
}
