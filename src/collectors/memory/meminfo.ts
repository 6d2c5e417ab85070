// https://docs.kernel.org/filesystems/proc.html#meminfo

import { Scanner } from "../../host/scanner.js";
import type { Memory } from "./reading.js";

export function parseMeminfo(file: Buffer): Memory | undefined {
  const line = new Scanner(file);
  const bytes = new Map<string, number>();
  const counts = new Map<string, number>();
  while (line.nextLine()) {
    const key = line.key();
    if (key === "") continue;
    const value = line.integer();
    if (value >= 0 && line.atLineEnd()) counts.set(key, value);
    else bytes.set(key, line.nextIs("kB") ? value * 1024 : Number.NaN);
  }
  if (!bytes.has("MemTotal")) return undefined;

  // A line that a sandbox does not have adds nothing to a sum. One that is unreadable, or may have been cut off, spoils it.
  const part = (key: string): number | undefined =>
    bytes.get(key) ?? (line.cut || counts.has(key) ? Number.NaN : undefined);
  const total = bytes.get("MemTotal") ?? Number.NaN;
  // Containers that fake this file can report more than fits. The states still sum to the total: the later ones give way.
  const free = Math.min(bytes.get("MemFree") ?? Number.NaN, total);
  const buffers = fit(part("Buffers"), total - free, total);
  const pageCache = part("Cached");
  const rest = total - free - (buffers ?? 0);
  const cached = fit(pageCache === undefined ? undefined : pageCache + (part("SReclaimable") ?? 0), rest, total);
  return {
    total,
    used: rest - (cached ?? 0),
    free,
    buffers,
    cached,
    available: part("MemAvailable"),
    shared: bytes.get("Shmem"),
    linux: { bytes, counts },
  };
}

/** Where the room is unknown, a value past the total is known to be wrong, but not by how much. */
function fit(value: number | undefined, room: number, total: number): number | undefined {
  return value !== undefined && (value > room || value > total) ? room : value;
}
