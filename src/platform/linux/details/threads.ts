import type { Reader } from "../../pass.js";
import type { Processes } from "../../readings.js";
import { type HostFiles, isLacking } from "../files.js";
import { parseStateLetter } from "../processes.js";

/** Threads by state letter. A process's state is that of its first thread, so only the others are read here. */
export function threadStatesReader(files: HostFiles, processes: Reader<Processes>): Reader<Map<string, number>> {
  return async (pass) => {
    const census = (await pass.read(processes))?.linux;
    if (!census) return undefined;
    const states = new Map(census.byStateLetter);
    for (const pid of census.threaded) {
      const folder = files.proc(`${pid}/task`);
      for (const id of (await files.list(folder)) ?? []) {
        if (id === pid) continue;
        try {
          const letter = await files.read(`${folder}/${id}/stat`, (stat) => parseStateLetter(stat) ?? "");
          if (letter) states.set(letter, (states.get(letter) ?? 0) + 1);
        } catch (error) {
          if (!isLacking(error)) throw error;
        }
      }
    }
    return states;
  };
}
