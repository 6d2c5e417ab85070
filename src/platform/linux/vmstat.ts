// https://man7.org/linux/man-pages/man5/proc_vmstat.5.html
import type { Paging } from "../readings.js";
import { Scanner } from "./scanner.js";

export function parseVmstat(bytes: Buffer): Paging | undefined {
  const line = new Scanner(bytes);
  const counters = new Map<string, number>();
  while (line.nextLine()) {
    const key = line.word();
    const value = line.integer();
    if (value >= 0) counters.set(key, value);
  }
  if (counters.size === 0 && bytes.length > 0) return undefined;

  const majorFaults = counters.get("pgmajfault");
  const minorFaults = (counters.get("pgfault") ?? Number.NaN) - (majorFaults ?? Number.NaN);
  return {
    majorFaults,
    minorFaults: minorFaults >= 0 ? minorFaults : undefined,
    // Not pgpgin and pgpgout, which count all block I/O.
    pagesSwappedIn: counters.get("pswpin"),
    pagesSwappedOut: counters.get("pswpout"),
    linux: { counters },
  };
}
