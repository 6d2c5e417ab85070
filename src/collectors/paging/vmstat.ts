// https://man7.org/linux/man-pages/man5/proc_vmstat.5.html
import type { Paging } from "./reading.js";

const ANY_COUNTER = /^(\S+) +(\d{1,20})(?=\s)/gm;
const NEEDED_COUNTER = /^(pgfault|pgmajfault|pswpin|pswpout|oom_kill) +(\d{1,20})(?=\s)/gm;

/** The file has some 200 counters. All but five are parsed only for a caller that asks. */
export function parseVmstat(bytes: Buffer): Paging | undefined {
  const text = bytes.toString("latin1");
  if (text !== "" && text.search(ANY_COUNTER) < 0) return undefined;
  const matching = (pattern: RegExp): Map<string, number> =>
    new Map(Array.from(text.matchAll(pattern), ([, key = "", value]) => [key, Number(value)]));

  const counters = matching(NEEDED_COUNTER);
  const majorFaults = counters.get("pgmajfault");
  const minorFaults = (counters.get("pgfault") ?? Number.NaN) - (majorFaults ?? Number.NaN);
  return {
    majorFaults,
    minorFaults: minorFaults >= 0 ? minorFaults : undefined,
    // Not pgpgin and pgpgout, which count all block I/O.
    pagesSwappedIn: counters.get("pswpin"),
    pagesSwappedOut: counters.get("pswpout"),
    linux: { oomKills: counters.get("oom_kill"), allCounters: () => matching(ANY_COUNTER) },
  };
}
