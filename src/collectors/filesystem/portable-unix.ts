import { MARGIN_MS } from "../../host/off-loop.js";
import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import { sysctlOf } from "../../host/portable-sysctl.js";
import { FaultLog } from "../../support/log.js";
import { filesystemsOf, isWanted, surveyMounts } from "./answers.js";
import { askDf } from "./portable-df.js";
import { mountsReader } from "./portable-mounts.js";
import { SizeProber } from "./portable-prober.js";
import type { Filesystems, MountOptions, Space } from "./reading.js";
import { type BlockCounts, spaceOf } from "./space.js";

/**
 * systeminformation's fsSize is not used: it hangs as a whole on one dead mount, even an excluded one, drops a
 * filesystem that has overdrawn its reserve, and passes df an option that OpenBSD's does not have.
 */
export function unixFilesystemsReader(
  host: PortableHost,
  { filters, mountTimeoutMs, log }: MountOptions,
): Reader<Filesystems> {
  const { os, commands } = host;
  const mounts = mountsReader(commands, os === "darwin" ? sysctlOf(host) : undefined);
  const faults = new FaultLog(log, "mount");
  const prober = new SizeProber(askDf(commands, mountTimeoutMs / 2), mountTimeoutMs);
  const toSpace = os === "darwin" ? macosSpace : spaceOf;
  // NetBSD has only statvfs, which counts fragments, and Node gives the size of a block in their stead.
  const hasStatfs = os !== "netbsd";

  return async (pass) => {
    const listed = (await pass.read(mounts)) ?? [];
    surveyMounts(filters, () => listed.map(({ mount }) => mount));
    const wanted = listed.filter(({ mount }) => isWanted(filters, mount));
    const targets = wanted.map(({ mount, local }) => ({ path: mount.mountPoint, local: local && hasStatfs }));
    const answers = await prober.measure(targets, pass.deadline - MARGIN_MS);
    const answered = wanted.flatMap(({ mount }) => {
      const counts = answers.get(mount.mountPoint);
      return counts ? { mount, answer: typeof counts === "string" ? counts : toSpace(counts) } : [];
    });
    return filesystemsOf(answered, faults, () => "it gave no size");
  };
}

/** All that is not free is used: an APFS volume shares its container's space with others. */
function macosSpace(counts: BlockCounts): Space {
  const space = spaceOf(counts);
  return { ...space, usedBytes: space.totalBytes - space.freeBytes, reservedBytes: undefined };
}
