// https://docs.kernel.org/admin-guide/pm/cpufreq.html#policy-interface-in-sysfs

import type { HostFiles, SlowFiles } from "../../host/files.js";
import type { Fail, Pass, Reader } from "../../host/pass.js";
import { source } from "../../host/source.js";
import { errorType } from "../../support/errors.js";
import { listCpus } from "../cpu/topology.js";
import type { CpuFrequency } from "./reading.js";

/** An offline CPU, a driver with no fresh sample, and `cpuinfo_cur_freq`, which only root may read. */
const NO_ANSWER = new Set(["EBUSY", "EAGAIN", "EACCES", "EPERM"]);

/** The CPUs that have a cpufreq folder, by that folder, in the order of their numbers. */
export async function listFolders(files: HostFiles): Promise<Map<string, number>> {
  const ids = (await listCpus(files)).sort((a, b) => a - b);
  const all = ids.map((id) => [files.sys(`devices/system/cpu/cpu${id}/cpufreq`), id] as const);
  return new Map(all.filter(([folder]) => files.exists(folder)));
}

/** What a CPU's folder says. A file that fails costs only its own value. */
export interface Values {
  /** NaN if it is unknown, for which drivers say 0. */
  hertz(file: string): Promise<number>;
  text(file: string): Promise<string | undefined>;
}

export function valuesOf(slow: SlowFiles, folder: string, fail: Fail): Values {
  const noAnswer = (error: unknown): undefined => {
    if (errorType(error) === "timeout") throw error;
    if (!NO_ANSWER.has(errorType(error))) fail(error);
  };
  return {
    hertz: async (file) => ((await slow.integer(`${folder}/${file}`).catch(noAnswer)) || Number.NaN) * 1000,
    text: (file) => slow.line(`${folder}/${file}`).catch(noAnswer),
  };
}

/**
 * Off the loop: every one of these files waits for a lock that is held while the driver talks to the firmware, and
 * many x86 kernels measure the rate while the reader sleeps, 20 ms for each CPU.
 */
export async function readEach<T>(
  files: HostFiles,
  folders: ReadonlyMap<string, number>,
  pass: Pass,
  fail: Fail,
  read: (values: Values, id: number, folder: string) => Promise<T>,
): Promise<T[]> {
  const { answers, failures } = await files.eachOffLoop(pass, [...folders.keys()], (slow, folder) =>
    read(valuesOf(slow, folder, fail), folders.get(folder) as number, folder),
  );
  for (const { error } of failures) fail(error);
  return answers;
}

function cpuFrequenciesReader(files: HostFiles): Reader<CpuFrequency[]> {
  return async (pass, fail) => {
    const rates = await readEach(files, await listFolders(files), pass, fail, async ({ hertz }, id) => ({
      id,
      hertz: await hertz("scaling_cur_freq"),
    }));
    return rates.filter(({ hertz }) => hertz > 0);
  };
}

export const frequencies = source({ linux: ({ files }) => cpuFrequenciesReader(files) });
