import { type Commands, noData } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import { isWanted } from "./answers.js";
import type { Filesystems, MountFilters } from "./reading.js";

/** The drives of Windows that have a letter and a size. */
export function drivesReader(commands: Commands, filters: MountFilters): Reader<Filesystems> {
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
