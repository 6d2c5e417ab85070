import { loading, type Reader } from "../../host/pass.js";
import { source } from "../../host/source.js";
import { collector } from "../../metrics/collector.js";
import { type Entry, gauge } from "../../metrics/entry.js";
import { single } from "../../metrics/node.js";
import type { ClockDiscipline } from "./adjtimex.js";

/** A system call answers for the running kernel, so a copy of another host's files has no clock. */
const clock = source({
  linux: ({ files }): Reader<ClockDiscipline> =>
    files.live ? loading(import("./linux.js").then(({ clockReader }) => clockReader())) : async () => undefined,
});

const extension = (name: string, unit: string, help: string, value: (clock: ClockDiscipline) => number): Entry =>
  gauge(`system.linux.clock.${name}`, { unit, help, from: clock, extension: true }, (now, point) => point(value(now)));

const SYNCHRONIZED = "1 if a time service keeps the clock in step, else 0.";
const OFFSET = "Error that the time service has given the kernel to work off. Some services leave it at 0.";
const MAX_ERROR = "Most that the clock can be wrong by. It grows to 16 s while nothing corrects the clock.";

const NODE_METRICS: readonly [string, Exclude<keyof ClockDiscipline, "isSynchronized">, string][] = [
  ["status", "status", "The STA_* bits of adjtimex."],
  ["offset_seconds", "offsetSeconds", OFFSET],
  ["maxerror_seconds", "maxErrorSeconds", MAX_ERROR],
  ["estimated_error_seconds", "estimatedErrorSeconds", "What the time service takes the clock's error to be."],
  ["loop_time_constant", "loopTimeConstant", "How slowly the kernel works off an offset."],
  ["tick_seconds", "tickSeconds", "Time that a tick adds to the clock."],
  ["tai_offset_seconds", "taiOffsetSeconds", "How far TAI is ahead of UTC, if the kernel has been told."],
  ["pps_frequency_hertz", "ppsFrequencyOffset", "Frequency error that the pulse-per-second signal shows."],
  ["pps_jitter_seconds", "ppsJitterSeconds", "Jitter of the pulse-per-second signal."],
  ["pps_shift_seconds", "ppsShift", "Interval of its calibration, as a power of 2."],
  ["pps_stability_hertz", "ppsStability", "Wander of the frequency that the pulses give."],
  ["pps_jitter_total", "ppsJitterExceeded", "Pulses with too much jitter."],
  ["pps_calibration_total", "ppsCalibrations", "Calibrations against the pulses."],
  ["pps_error_total", "ppsErrors", "Calibrations that failed."],
  ["pps_stability_exceeded_total", "ppsStabilityExceeded", "Calibrations with too much wander."],
];

const one = single(clock);

export const timex = collector({
  name: "timex",
  description: "Whether the clock is synchronized, and how well.",
  needs: "a reading",
  otel: [
    extension("synchronized", "{clock}", SYNCHRONIZED, (now) => Number(now.isSynchronized)),
    extension("offset", "s", OFFSET, (now) => now.offsetSeconds),
    extension("max_error", "s", MAX_ERROR, (now) => now.maxErrorSeconds),
  ],
  node: () => [
    one("node_timex_sync_status", SYNCHRONIZED, (now) => Number(now.isSynchronized)),
    one(
      "node_timex_frequency_adjustment_ratio",
      "Corrected speed of the clock over its own.",
      (now) => 1 + now.frequencyOffset,
    ),
    ...NODE_METRICS.map(([name, field, help]) => one(`node_timex_${name}`, help, (now) => now[field])),
  ],
});
