// https://docs.kernel.org/admin-guide/pm/cpufreq.html#policy-interface-in-sysfs
import { errorType } from "../../../support/errors.js";
import type { CpuPolicy } from "../../details.js";
import type { Reader } from "../../pass.js";
import type { CpuFrequency } from "../../readings.js";
import type { HostFiles } from "../files.js";
import { parseInteger, parseLine } from "../scanner.js";

/** A CPU that has just gone offline, a driver with no fresh sample, and `cpuinfo_cur_freq`, which only root may read. */
const NO_ANSWER = new Set(["EBUSY", "EAGAIN", "EACCES", "EPERM"]);

/** What a driver settles for a CPU. A change of driver or of boost shows in the limits or the governor. */
interface Hardware {
  readonly minHertz: number;
  readonly maxHertz: number;
  readonly governors: readonly string[];
  readonly tellsCurrent: boolean;
  readonly tellsAverage: boolean;
}

export function cpuPoliciesReader(files: HostFiles, frequencies: Reader<CpuFrequency[]>): Reader<CpuPolicy[]> {
  const known = new Map<number, { policy: CpuPolicy; hardware: Hardware }>();

  function noAnswer(error: unknown): undefined {
    if (!NO_ANSWER.has(errorType(error))) throw error;
  }
  const text = (path: string): Promise<string | undefined> => files.readIfPresent(path, parseLine).catch(noAnswer);
  // Drivers say 0 when they do not know.
  const hertz = async (path: string): Promise<number> =>
    ((await files.readIfPresent(path, parseInteger).catch(noAnswer)) || Number.NaN) * 1000;

  async function readHardware(folder: string): Promise<Hardware> {
    return {
      minHertz: await hertz(`${folder}/cpuinfo_min_freq`),
      maxHertz: await hertz(`${folder}/cpuinfo_max_freq`),
      governors: (await text(`${folder}/scaling_available_governors`))?.match(/\S+/g) ?? [],
      tellsCurrent: await files.isReadable(`${folder}/cpuinfo_cur_freq`),
      tellsAverage: await files.isReadable(`${folder}/cpuinfo_avg_freq`),
    };
  }

  let scrapes = 0;
  return async (pass) => {
    const cpus = (await pass.read(frequencies)) ?? [];
    // One CPU is read afresh on each scrape, for a change that shows nowhere else, such as a newly loaded governor.
    known.delete(cpus[scrapes++ % cpus.length]?.id ?? -1);
    const policies: CpuPolicy[] = [];
    for (const { id } of cpus) {
      const folder = files.sys(`devices/system/cpu/cpu${id}/cpufreq`);
      const minHertz = await hertz(`${folder}/scaling_min_freq`);
      const maxHertz = await hertz(`${folder}/scaling_max_freq`);
      const governor = (await text(`${folder}/scaling_governor`)) || undefined;
      const last = known.get(id);
      const isSame =
        last &&
        Object.is(last.policy.minHertz, minHertz) &&
        Object.is(last.policy.maxHertz, maxHertz) &&
        last.policy.governor === governor;
      const hardware = isSame ? last.hardware : await readHardware(folder);
      const policy = {
        id,
        minHertz,
        maxHertz,
        governor,
        governors: hardware.governors,
        hardwareMinHertz: hardware.minHertz,
        hardwareMaxHertz: hardware.maxHertz,
        hardwareHertz: hardware.tellsCurrent ? await hertz(`${folder}/cpuinfo_cur_freq`) : Number.NaN,
        averageHertz: hardware.tellsAverage ? await hertz(`${folder}/cpuinfo_avg_freq`) : Number.NaN,
      };
      known.set(id, { policy, hardware });
      policies.push(policy);
    }
    return policies;
  };
}
