import type { Entry } from "../../metrics/entry.js";
import { counter, upDownCounter } from "../../metrics/entry.js";
import { activity } from "../cpu/sources.js";
import { PROCESS_STATES } from "./reading.js";
import { census, limits } from "./sources.js";

export const otel: readonly Entry[] = [
  upDownCounter(
    "system.process.count",
    {
      unit: "{process}",
      help: "Processes in each state. A blocked one is in uninterruptible sleep.",
      from: census,
      attributes: ["system.process.status"],
      in144: { attributes: { "system.process.status": "process.state" } },
    },
    ({ byState, total }, point) => {
      if (!byState) point(total, undefined);
      else for (const state of PROCESS_STATES) point(byState[state], state);
    },
  ),
  counter(
    "system.process.created",
    { unit: "{process}", help: "Processes and threads created since boot.", from: activity },
    (counts, point) => point(counts.processesCreated),
  ),
  upDownCounter(
    "system.process.limit",
    {
      unit: "{thread}",
      help: "Most processes and threads that can exist at once.",
      since: "1.44",
      from: limits,
    },
    ({ processIds = Number.NaN, threads = Number.NaN }, point) => point(Math.min(processIds, threads)),
  ),
];
