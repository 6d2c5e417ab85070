// https://docs.kernel.org/filesystems/proc.html#meminfo

import { Scanner } from "../../host/scanner.js";
import type { Memory } from "./reading.js";

/** Lines that are a part of another. A container's faked file can have them larger than that, or negative. */
const PARTS_OF: Readonly<Record<string, readonly string[]>> = {
  MemTotal: `MemFree MemAvailable Buffers Cached Active Inactive Active(anon) Inactive(anon) Active(file) Inactive(file)
    Unevictable Mlocked Dirty Writeback AnonPages AnonHugePages Mapped Shmem Slab SReclaimable SUnreclaim KReclaimable`.split(
    /\s+/,
  ),
  SwapTotal: ["SwapFree", "SwapCached"],
};
/** A negative count of bytes, printed without its sign. */
const NEGATIVE = 2 ** 63;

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
  for (const [key, parts] of Object.entries(PARTS_OF)) {
    const whole = bytes.get(key) ?? Number.NaN;
    for (const name of parts) {
      const value = bytes.get(name) ?? Number.NaN;
      // Of most lines it is only known that they are wrong. What is free is as much as there is.
      if (value > whole) bytes.set(name, value >= NEGATIVE ? 0 : /Free|Available/.test(name) ? whole : Number.NaN);
    }
  }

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
