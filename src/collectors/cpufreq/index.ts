import { collector } from "../../metrics/collector.js";
import { gauge } from "../../metrics/entry.js";
import { frequencies } from "./linux.js";

export const cpufreq = collector({
  name: "cpufreq",
  description: "CPU clock rates.",
  reserved: true,
  otel: [
    gauge(
      "system.cpu.frequency",
      {
        unit: "Hz",
        help: "Current clock rate of the CPU.",
        from: frequencies,
        attributes: ["cpu.logical_number"],
      },
      (all, point) => {
        for (const { id, hertz } of all) point(hertz, id);
      },
    ),
  ],
  node: async () => (await import("./node.js")).cpufreq(),
});
