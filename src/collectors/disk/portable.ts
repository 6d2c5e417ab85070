import type { Filter } from "../../filter/filter.js";
import { type Commands, noData } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import type { Disk } from "./reading.js";

type Sums = Pick<Disk, "reads" | "writes" | "readBytes" | "writtenBytes">;

export function disksOn({ os, isBsd, commands }: PortableHost, filter: Filter): Reader<Disk[]> | undefined {
  // On Linux systeminformation sums bytes over mounted devices, which is not the disks' traffic.
  return isBsd ? undefined : disksReader(commands, filter, { bytes: os !== "linux" });
}

/**
 * systeminformation has only sums over all disks, and its times are changes since its last call, not counters.
 *
 * A sum falls when a disk is ejected. Prometheus would take that for a reset, and the rest of the sum for new traffic,
 * so only rises are passed on.
 */
function disksReader(commands: Commands, filter: Filter, { bytes }: { bytes: boolean }): Reader<Disk[]> {
  const last: Sums = {};
  const fallen: Sums = {};

  return async () => {
    // The sum has no name, so a list of disks to include leaves it out.
    if (!filter.accepts("")) return [];
    // Neither may fail before the other has ended, or a command that hangs would be started again.
    const asked = [askOperations, ...(bytes ? [askBytes] : [])].map((ask) => commands.watch(ask));
    await Promise.allSettled(asked);
    const sums: Sums = Object.assign({}, ...(await Promise.all(asked)));

    const disk: Disk = {};
    for (const [key, value] of Object.entries(sums) as [keyof Sums, number][]) {
      fallen[key] = (fallen[key] ?? 0) + Math.max(0, (last[key] ?? 0) - value);
      last[key] = value;
      disk[key] = value + fallen[key];
    }
    if (Object.keys(disk).length === 0) throw noData("the query for disk counters");
    return [disk];
  };
}

// A host that has booted has read from a disk, so all zeros are a command that failed.

async function askOperations(): Promise<Sums> {
  const { rIO, wIO } = await (await import("systeminformation/disks-io")).disksIO();
  return rIO || wIO ? { reads: rIO, writes: wIO } : {};
}

async function askBytes(): Promise<Sums> {
  const { rx, wx } = await (await import("systeminformation/fs-stats")).fsStats();
  return rx || wx ? { readBytes: rx, writtenBytes: wx } : {};
}
