// https://docs.kernel.org/admin-guide/pm/cpufreq.html#policy-interface-in-sysfs
import { errorType } from "../../support/errors.js";
import type { Reader } from "../pass.js";
import type { CpuFrequency } from "../readings.js";
import type { HostFiles } from "./files.js";

/** An offline CPU, and one whose driver has no fresh sample. */
const NO_ANSWER = new Set(["EBUSY", "EAGAIN"]);

export function cpuFrequenciesReader(files: HostFiles): Reader<CpuFrequency[]> {
  const folder = files.sys("devices/system/cpu");
  return async () => {
    const names = ((await files.list(folder)) ?? []).filter((name) => /^cpu\d+$/.test(name));
    const frequencies: CpuFrequency[] = [];
    for (const id of names.map((name) => Number(name.slice(3))).sort((a, b) => a - b)) {
      try {
        const kilohertz = await files.integer(`${folder}/cpu${id}/cpufreq/scaling_cur_freq`);
        // Drivers say 0 when they do not know.
        if (kilohertz) frequencies.push({ id, hertz: kilohertz * 1000 });
      } catch (error) {
        if (!NO_ANSWER.has(errorType(error))) throw error;
      }
    }
    return frequencies;
  };
}
