// https://docs.kernel.org/admin-guide/pm/cpufreq.html#policy-interface-in-sysfs

import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { source } from "../../host/source.js";
import { errorType } from "../../support/errors.js";
import { listCpus } from "../cpu/topology.js";
import type { CpuFrequency } from "./reading.js";

/** An offline CPU, and one whose driver has no fresh sample. */
const NO_ANSWER = new Set(["EBUSY", "EAGAIN"]);

/** A stored rate comes in microseconds. Many x86 kernels measure it while the reader sleeps, 20 ms for each CPU. */
const SLOW_MS = 5;
/** Half of the thread pool, so that the other collectors keep the rest. */
const SLOW_READS_AT_ONCE = 2;

/** Reads in place until a CPU is slow to answer, and the rest of them off the event loop. */
function cpuFrequenciesReader(files: HostFiles): Reader<CpuFrequency[]> {
  const folder = files.sys("devices/system/cpu");
  const paths: string[] = [];
  const pathOf = (id: number): string => (paths[id] ??= `${folder}/cpu${id}/cpufreq/scaling_cur_freq`);

  return async () => {
    const unread = await listCpus(files);
    const rates: CpuFrequency[] = [];
    const note = (id: number, kilohertz: number | undefined): void => {
      // Drivers say 0 when they do not know.
      if (kilohertz) rates.push({ id, hertz: kilohertz * 1000 });
    };
    const noAnswer = (error: unknown): undefined => {
      if (NO_ANSWER.has(errorType(error))) return;
      unread.length = 0;
      throw error;
    };
    const readRestOffLoop = async (): Promise<void> => {
      for (let id = unread.pop(); id !== undefined; id = unread.pop())
        note(id, await files.slowInteger(pathOf(id)).catch(noAnswer));
    };

    for (let id = unread.pop(); id !== undefined; id = unread.pop()) {
      const startedAt = performance.now();
      const reading = files.integer(pathOf(id));
      // Before anything is awaited, which would add the time of other collectors.
      const isSlow = performance.now() - startedAt >= SLOW_MS;
      try {
        note(id, await reading);
      } catch (error) {
        noAnswer(error);
      }
      if (isSlow) await Promise.all(Array.from({ length: SLOW_READS_AT_ONCE }, readRestOffLoop));
    }
    return rates.sort((a, b) => a.id - b.id);
  };
}

export const frequencies = source({ linux: ({ files }) => cpuFrequenciesReader(files) });
