import { type Area, gauge, reading } from "../metrics/entry.js";

const WINDOWS = [
  ["1m", "1 minute", "oneMinute"],
  ["5m", "5 minutes", "fiveMinutes"],
  ["15m", "15 minutes", "fifteenMinutes"],
] as const;

/** The OS is in the name because each counts other threads: Linux adds those that wait for I/O. */
export function load(os: string): Area {
  return {
    collector: "load",
    entries: WINDOWS.map(([suffix, window, field]) =>
      gauge(
        `system.${os}.cpu.load_${suffix}`,
        { unit: "{thread}", help: `Load average over ${window}.`, extension: true, from: reading("load") },
        (averages, point) => point(averages[field]),
      ),
    ),
  };
}
