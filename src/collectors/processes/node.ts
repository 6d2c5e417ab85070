import { source } from "../../host/source.js";
import type { Entry } from "../../metrics/entry.js";
import { over, single } from "../../metrics/node.js";
import { census, limits } from "./sources.js";
import { threadStatesReader } from "./threads.js";

const threads = source({ linux: (host) => threadStatesReader(host.files, census.linux(host)) });

/** Reading every thread is dear, and node_exporter does it only when this collector is asked for by name. */
export function processes(isNamed: boolean): Entry[] {
  const limit = single(limits);
  const threadStates = over(threads, ["thread_state"])(
    "node_processes_threads_state",
    "Threads by the letter of their state.",
    (states, point) => {
      for (const letter of [...states.keys()].sort()) point(states.get(letter), letter);
    },
  );
  return [
    single(census)("node_processes_pids", "Processes that exist.", ({ total }) => total),
    single(census)("node_processes_threads", "Threads that exist.", ({ linux }) => linux?.threads),
    over(census, ["state"])("node_processes_state", "Processes by the letter of their state.", ({ linux }, point) => {
      for (const letter of [...(linux?.byStateLetter.keys() ?? [])].sort())
        point(linux?.byStateLetter.get(letter), letter);
    }),
    { ...threadStates, level: isNamed ? "recommended" : "opt_in" },
    limit("node_processes_max_processes", "The kernel's pid_max.", (limits) => limits.processIds),
    limit("node_processes_max_threads", "The kernel's threads-max.", (limits) => limits.threads),
  ];
}
