import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { parseStateLetter } from "./linux.js";
import type { Processes } from "./reading.js";

/** Threads by state letter. A process's state is that of its first thread, so only the others are read here. */
export function threadStatesReader(files: HostFiles, processes: Reader<Processes>): Reader<Map<string, number>> {
  return async (pass) => {
    const census = (await pass.read(processes))?.linux;
    if (!census) return undefined;
    const states = new Map(census.byStateLetter);
    const count = (stat: Buffer): void => {
      const letter = parseStateLetter(stat);
      if (letter) states.set(letter, (states.get(letter) ?? 0) + 1);
    };
    for (const pid of census.threaded) {
      const folder = files.proc(`${pid}/task`);
      const others = ((await files.list(folder)) ?? []).filter((id) => id !== pid);
      await files.eachLine(others, (id) => `${folder}/${id}/stat`, count);
    }
    return states;
  };
}
