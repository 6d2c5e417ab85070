import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { forEachTask, type Task } from "./linux.js";
import type { Processes } from "./reading.js";

/** Threads by state letter. A process's state is that of its first thread, so only the others are read here. */
export function threadStatesReader(files: HostFiles, processes: Reader<Processes>): Reader<Map<string, number>> {
  return async (pass) => {
    const census = (await pass.read(processes))?.linux;
    if (!census) return undefined;
    const states = new Map(census.byStateLetter);
    const count = (task: Task | undefined): void => {
      if (task) states.set(task.letter, (states.get(task.letter) ?? 0) + 1);
    };
    for (const pid of census.threaded) {
      const folder = files.proc(`${pid}/task`);
      const others = ((await files.list(folder)) ?? []).filter((id) => id !== pid);
      await forEachTask(files, folder, others, count);
    }
    return states;
  };
}
