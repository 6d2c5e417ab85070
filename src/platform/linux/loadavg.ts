// https://man7.org/linux/man-pages/man5/proc_loadavg.5.html

import { firstLine } from "../../host/scanner.js";
import type { Load } from "../readings.js";

export function parseLoadavg(bytes: Buffer): Load | undefined {
  const line = firstLine(bytes);
  const load = { oneMinute: line.decimal(), fiveMinutes: line.decimal(), fifteenMinutes: line.decimal() };
  return Number.isNaN(load.oneMinute) ? undefined : load;
}
