import { collector } from "../../metrics/collector.js";
import { foreign, lacking } from "../../options/flag.js";
import { otel } from "./otel.js";

export const cpu = collector({
  name: "cpu",
  description: "CPU time, counts, context switches and interrupts.",
  reserved: true,
  otel,
  node: async () => (await import("./node.js")).cpu(),
  aliases: [{ name: "stat", node: async () => (await import("./node.js")).stat() }],
  flags: [
    foreign("collector.cpu.guest", "", (on, set) => {
      if (!on) set(["metrics", "exclude"], ["node_cpu_guest_seconds_total"]);
      return undefined;
    }),
    lacking("collector.cpu.info"),
    lacking("collector.stat.softirq"),
    ...["flags-include", "bugs-include"].map((name) => ({
      ...lacking(`collector.cpu.info.${name}`),
      placeholder: "REGEX",
      schema: { type: "string" } as const,
    })),
  ],
});
