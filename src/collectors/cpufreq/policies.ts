// https://docs.kernel.org/admin-guide/pm/cpufreq.html#policy-interface-in-sysfs

import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { errorType } from "../../support/errors.js";
import type { CpuFrequency, CpuPolicy } from "./reading.js";

/** A CPU that has just gone offline, a driver with no fresh sample, and `cpuinfo_cur_freq`, which only root may read. */
const NO_ANSWER = new Set(["EBUSY", "EAGAIN", "EACCES", "EPERM"]);

/** What a driver settles for a CPU. Another driver shows in the limits or the governors. */
interface Fixed {
  readonly minHertz: number;
  readonly governors: readonly string[];
  readonly tellsCurrent: boolean;
  readonly tellsAverage: boolean;
}

export function cpuPoliciesReader(files: HostFiles, frequencies: Reader<CpuFrequency[]>): Reader<CpuPolicy[]> {
  const known = new Map<number, { policy: CpuPolicy; fixed: Fixed }>();
  let knownGovernors: string | undefined;

  function noAnswer(error: unknown): undefined {
    if (!NO_ANSWER.has(errorType(error))) throw error;
  }
  const folderOf = (id: number): string => files.sys(`devices/system/cpu/cpu${id}/cpufreq`);
  const text = (path: string): Promise<string | undefined> => files.line(path).catch(noAnswer);
  // Drivers say 0 when they do not know.
  const hertz = (path: string): Promise<number> =>
    files.integer(path).then(
      (kilohertz) => (kilohertz || Number.NaN) * 1000,
      (error: unknown) => noAnswer(error) ?? Number.NaN,
    );

  const readGovernors = (id: number): Promise<string | undefined> =>
    text(`${folderOf(id)}/scaling_available_governors`);

  async function readFixed(folder: string, governors: string | undefined): Promise<Fixed> {
    return {
      minHertz: await hertz(`${folder}/cpuinfo_min_freq`),
      governors: governors?.match(/\S+/g) ?? [],
      tellsCurrent: await files.isReadable(`${folder}/cpuinfo_cur_freq`),
      tellsAverage: await files.isReadable(`${folder}/cpuinfo_avg_freq`),
    };
  }

  return async (pass) => {
    const cpus = (await pass.read(frequencies)) ?? [];
    // The kernel has one list of governors, so a newly loaded one shows on any CPU.
    const governors = cpus[0] && (await readGovernors(cpus[0].id));
    if (governors !== knownGovernors) known.clear();
    knownGovernors = governors;

    const policies: CpuPolicy[] = [];
    for (const { id } of cpus) {
      const folder = folderOf(id);
      const minHertz = await hertz(`${folder}/scaling_min_freq`);
      const maxHertz = await hertz(`${folder}/scaling_max_freq`);
      // It follows the switch for boost.
      const hardwareMaxHertz = await hertz(`${folder}/cpuinfo_max_freq`);
      const last = known.get(id);
      const isSame = last?.policy.minHertz === minHertz && last.policy.hardwareMaxHertz === hardwareMaxHertz;
      const fixed = isSame
        ? last.fixed
        : await readFixed(folder, id === cpus[0]?.id ? governors : await readGovernors(id));
      const policy = {
        id,
        minHertz,
        maxHertz,
        governor: (await text(`${folder}/scaling_governor`)) || undefined,
        governors: fixed.governors,
        hardwareMinHertz: fixed.minHertz,
        hardwareMaxHertz,
        hardwareHertz: fixed.tellsCurrent ? await hertz(`${folder}/cpuinfo_cur_freq`) : Number.NaN,
        averageHertz: fixed.tellsAverage ? await hertz(`${folder}/cpuinfo_avg_freq`) : Number.NaN,
      };
      known.set(id, { policy, fixed });
      policies.push(policy);
    }
    return policies;
  };
}
