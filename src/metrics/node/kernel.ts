import { type Entry, reading } from "../entry.js";
import { detail, type NodeArea, type NodeOptions, over, single } from "../node.js";

export function processes(options: NodeOptions): NodeArea {
  const census = reading("processes");
  const limit = single(reading("processLimits"));
  const threadStates = over(detail(options, "threadStates"), ["thread_state"])(
    "node_processes_threads_state",
    "Threads by the letter of their state.",
    (states, point) => {
      for (const letter of [...states.keys()].sort()) point(states.get(letter), letter);
    },
  );
  return {
    collector: "processes",
    alias: "processes",
    entries: [
      single(census)("node_processes_pids", "Processes that exist.", ({ total }) => total),
      single(census)("node_processes_threads", "Threads that exist.", ({ linux }) => linux?.threads),
      over(census, ["state"])("node_processes_state", "Processes by the letter of their state.", ({ linux }, point) => {
        for (const letter of [...(linux?.byStateLetter.keys() ?? [])].sort())
          point(linux?.byStateLetter.get(letter), letter);
      }),
      { ...threadStates, level: options.countsThreadStates ? "recommended" : "opt_in" },
      limit("node_processes_max_processes", "The kernel's pid_max.", (limits) => limits.processIds),
      limit("node_processes_max_threads", "The kernel's threads-max.", (limits) => limits.threads),
    ],
  };
}

function stall(resource: string, kind: "some" | "full"): Entry {
  return single(reading("pressure"))(
    `node_pressure_${resource}_${kind === "some" ? "waiting" : "stalled"}_seconds_total`,
    `Time in which ${kind === "some" ? "some" : "all busy"} tasks were held up by ${resource}.`,
    (stalls) => stalls.find((one) => one.resource === resource && one.kind === kind)?.seconds,
  );
}

export function pressure(): NodeArea {
  return {
    collector: "pressure",
    alias: "pressure",
    needs: "points",
    entries: [
      stall("cpu", "some"),
      stall("io", "some"),
      stall("io", "full"),
      stall("memory", "some"),
      stall("memory", "full"),
      stall("irq", "full"),
    ],
  };
}

export function filefd(): NodeArea {
  const metric = single(reading("fileDescriptors"));
  return {
    collector: "kernel",
    alias: "filefd",
    needs: "a reading",
    entries: [
      metric("node_filefd_allocated", "Open files on the host.", ({ allocated }) => allocated),
      metric("node_filefd_maximum", "Most files that can be open on the host.", ({ limit }) => limit),
    ],
  };
}

export function entropy(options: NodeOptions): NodeArea {
  const metric = single(detail(options, "entropy"));
  return {
    collector: "kernel",
    alias: "entropy",
    needs: "points",
    entries: [
      metric("node_entropy_available_bits", "Entropy in the kernel's pool.", (pool) => pool.availableBits),
      metric("node_entropy_pool_size_bits", "Entropy that the pool can hold.", (pool) => pool.poolBits),
    ],
  };
}
