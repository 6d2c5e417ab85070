import type { Reader } from "../../host/pass.js";
import { type ByMode, CPU_MODES, type CpuReading, type CpuUtilization } from "./reading.js";

/** The shortest time that utilization is measured over. */
export const UTILIZATION_WINDOW_MS = 1000;

/** Each mode's share since a reading that is at least a window old, so that two scrapers do not shrink each other's. */
export function cpuUtilizationReader(cpu: Reader<CpuReading>): Reader<CpuUtilization> {
  let baseline: CpuReading | undefined;
  let candidate: { reading: CpuReading; at: number } | undefined;

  return async (pass) => {
    const reading = await pass.read(cpu);
    if (!reading) return undefined;
    const at = performance.now();
    if (!candidate || at - candidate.at >= UTILIZATION_WINDOW_MS) {
      baseline = candidate?.reading;
      candidate = { reading, at };
    }
    if (!baseline) return undefined;

    const before = new Map(baseline.cpus.map(({ id, seconds }) => [id, seconds]));
    return {
      cpus: reading.cpus.map(({ id, seconds }) => ({ id, shares: shares(before.get(id) ?? [], seconds) })),
      totalShares: shares(baseline.totalSeconds, reading.totalSeconds),
    };
  };
}

/** Nothing if no time has passed, the counters were reset, or the two readings do not have the same modes. */
function shares(before: ByMode, after: ByMode): ByMode {
  const spent: number[] = [];
  let sum = 0;
  for (let mode = 0; mode < CPU_MODES.length; mode++) {
    const [from = Number.NaN, to = Number.NaN] = [before[mode], after[mode]];
    if (Number.isNaN(from) !== Number.isNaN(to) || to < from) return [];
    // No platform counts finer than milliseconds; rounding undoes the error of subtracting decimals.
    const ms = Math.round((to - from) * 1000);
    spent.push(ms);
    sum += ms || 0;
  }
  return sum > 0 ? spent.map((ms) => ms / sum) : [];
}
