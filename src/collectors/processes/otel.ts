import { type Area, counter, reading, upDownCounter } from "../../metrics/entry.js";
import { PROCESS_STATES } from "../../platform/readings.js";

export const processes: Area = {
  collector: "processes",
  entries: [
    upDownCounter(
      "system.process.count",
      {
        unit: "{process}",
        help: "Processes in each state. A blocked one is in uninterruptible sleep.",
        from: reading("processes"),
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
      { unit: "{process}", help: "Processes and threads created since boot.", from: reading("activity") },
      (activity, point) => point(activity.processesCreated),
    ),
    upDownCounter(
      "system.process.limit",
      {
        unit: "{thread}",
        help: "Most processes and threads that can exist at once.",
        since: "1.44",
        from: reading("processLimits"),
      },
      ({ processIds = Number.NaN, threads = Number.NaN }, point) => point(Math.min(processIds, threads)),
    ),
  ],
};
