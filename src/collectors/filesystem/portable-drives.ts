import { type Commands, noData } from "../../host/commands.js";
import type { HostFilters } from "../../host/host.js";
import type { Reader } from "../../host/pass.js";
import type { Filesystems } from "../../platform/readings.js";
import { isWanted } from "./answers.js";

/** The drives of Windows that have a letter and a size. */
export function drivesReader(commands: Commands, filters: HostFilters): Reader<Filesystems> {
  return async () => {
    const drives = await commands.watch(async () => (await import("systeminformation/fs-size")).fsSize());
    if (drives.length === 0) throw noData("PowerShell");
    const measured = drives.map(({ fs, mount, type, rw, size, used, available }) => ({
      // Windows's "access unknown", which most drives have, also comes as writable.
      mount: { device: fs, mountPoint: mount, type: type.toLowerCase(), readOnly: rw === false || undefined },
      space: { totalBytes: size, usedBytes: used, freeBytes: available },
    }));
    return { measured: measured.filter(({ mount }) => isWanted(filters, mount)), unavailable: [] };
  };
}
