import os from "node:os";
import type { Reader } from "../../host/pass.js";
import type { Load } from "../readings.js";

export const uptime: Reader<{ seconds: number }> = async () => ({ seconds: os.uptime() });

/** Not for Windows, which has no load average: Node says 0 there. */
export const load: Reader<Load> = async () => {
  const [oneMinute = Number.NaN, fiveMinutes = Number.NaN, fifteenMinutes = Number.NaN] = os.loadavg();
  return { oneMinute, fiveMinutes, fifteenMinutes };
};
