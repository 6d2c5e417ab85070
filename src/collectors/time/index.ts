import { collector } from "../../metrics/collector.js";

export const time = collector({
  name: "time",
  description: "The clock, its zone and its source.",
  reserved: true,
  node: async () => (await import("./node.js")).time(),
});
