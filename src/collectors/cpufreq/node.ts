import { source } from "../../host/source.js";
import type { Entry } from "../../metrics/entry.js";
import { each, over } from "../../metrics/node.js";
import { frequencies } from "./linux.js";
import { cpuPoliciesReader } from "./policies.js";

const policies = source({ linux: ({ files }) => cpuPoliciesReader(files) });

export function cpufreq(): Entry[] {
  const current = each(frequencies, "cpu", ({ id }) => id);
  const metric = each(policies, "cpu", ({ id }) => id);
  return [
    current("node_cpu_scaling_frequency_hertz", "Clock rate as the kernel knows it.", (one) => one.hertz),
    metric("node_cpu_scaling_frequency_min_hertz", "Lowest rate that the governor may set.", (one) => one.minHertz),
    metric("node_cpu_scaling_frequency_max_hertz", "Highest rate that the governor may set.", (one) => one.maxHertz),
    // With --collector.cpu.info, /proc/cpuinfo feeds it too.
    {
      ...metric("node_cpu_frequency_hertz", "Clock rate as the hardware tells it.", (one) => one.hardwareHertz),
      shared: true,
    },
    metric("node_cpu_frequency_avg_hertz", "Mean clock rate of the last moments.", (one) => one.averageHertz),
    metric("node_cpu_frequency_min_hertz", "Lowest rate that the CPU can run at.", (one) => one.hardwareMinHertz),
    metric("node_cpu_frequency_max_hertz", "Highest rate that the CPU can run at.", (one) => one.hardwareMaxHertz),
    over(policies, ["cpu", "governor"])(
      "node_cpu_scaling_governor",
      "1 for the governor in use, 0 for the others on offer.",
      (all, point) => {
        for (const { id, governor, governors } of all) {
          if (governor !== undefined) for (const name of governors) point(Number(name === governor), id, name);
        }
      },
    ),
  ];
}
