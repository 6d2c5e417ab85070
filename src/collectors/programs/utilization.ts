import type { Reader } from "../../host/pass.js";
import { share } from "../../metrics/entry.js";
import { UTILIZATION_WINDOW_MS } from "../cpu/utilization.js";
import type { ProgramReadings } from "./reading.js";

type Times = ProgramReadings["programCpu"];

/** As for the host's CPUs, the share is of the time since a reading that is at least a window old. */
export function cpuSharesReader(
  cpu: Reader<Times>,
  usableCpus: Reader<Map<string, number>>,
  uptime: Reader<number>,
): Reader<ProgramReadings["programCpuShares"]> {
  let baseline: { times: Times; at: number } | undefined;
  let candidate: typeof baseline;

  return async (pass) => {
    const [times, at, cpus] = [await pass.read(cpu), await pass.read(uptime), await pass.read(usableCpus)];
    if (!times || at === undefined || Number.isNaN(at)) return undefined;
    if (!candidate || Math.round(Math.abs(at - candidate.at) * 1000) >= UTILIZATION_WINDOW_MS)
      [baseline, candidate] = [candidate, { times, at }];
    const before = new Map(baseline?.times.map((program) => [program.name, program]));
    return times.flatMap(({ name, userSeconds, systemSeconds }) => {
      const from = before.get(name);
      if (!baseline || !from) return [];
      const whole = (at - baseline.at) * (cpus?.get(name) ?? Number.NaN);
      const [user, system] = [userSeconds - from.userSeconds, systemSeconds - from.systemSeconds];
      if (!(whole > 0 && user >= 0 && system >= 0)) return [];
      // Ticks are coarse, so a busy program can seem to have had a little more than there was.
      const all = Math.max(whole, user + system);
      return { name, user: share(user, all), system: share(system, all) };
    });
  };
}
