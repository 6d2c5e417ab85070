// https://docs.kernel.org/admin-guide/pm/cpufreq.html#policy-interface-in-sysfs

import type { HostFiles } from "../../host/files.js";
import { halfOf, type Reader } from "../../host/pass.js";
import { listFolders, readEach, valuesOf } from "./linux.js";
import type { CpuPolicy } from "./reading.js";

const GOVERNORS = "scaling_available_governors";

/** What a driver settles for a CPU. Another driver shows in the limits or the governors. */
interface Fixed {
  readonly minHertz: number;
  readonly governors: readonly string[];
  readonly tellsCurrent: boolean;
  readonly tellsAverage: boolean;
}

export function cpuPoliciesReader(files: HostFiles): Reader<CpuPolicy[]> {
  const known = new Map<number, { policy: CpuPolicy; fixed: Fixed }>();
  let knownGovernors: string | undefined;

  return async (pass, fail) => {
    const folders = await listFolders(files);
    const [first] = folders.keys();
    if (first === undefined) return [];
    // The kernel has one list of governors, so a newly loaded one shows on any CPU.
    const governors = await files
      .offLoop(halfOf(pass), first, (slow) => valuesOf(slow, first, fail).text(GOVERNORS))
      .catch(() => knownGovernors);
    if (governors !== knownGovernors) known.clear();
    knownGovernors = governors;

    return readEach(files, folders, pass, fail, async ({ hertz, text }, id, folder) => {
      const minHertz = await hertz("scaling_min_freq");
      const maxHertz = await hertz("scaling_max_freq");
      // It follows the switch for boost.
      const hardwareMaxHertz = await hertz("cpuinfo_max_freq");
      const last = known.get(id);
      const isSame = last?.policy.minHertz === minHertz && last.policy.hardwareMaxHertz === hardwareMaxHertz;
      const fixed = isSame
        ? last.fixed
        : {
            minHertz: await hertz("cpuinfo_min_freq"),
            governors: (await text(GOVERNORS))?.match(/\S+/g) ?? [],
            tellsCurrent: await files.isReadable(`${folder}/cpuinfo_cur_freq`),
            tellsAverage: await files.isReadable(`${folder}/cpuinfo_avg_freq`),
          };
      const policy = {
        id,
        minHertz,
        maxHertz,
        governor: (await text("scaling_governor")) || undefined,
        governors: fixed.governors,
        hardwareMinHertz: fixed.minHertz,
        hardwareMaxHertz,
        hardwareHertz: fixed.tellsCurrent ? await hertz("cpuinfo_cur_freq") : Number.NaN,
        averageHertz: fixed.tellsAverage ? await hertz("cpuinfo_avg_freq") : Number.NaN,
      };
      known.set(id, { policy, fixed });
      return policy;
    });
  };
}
