import { collector } from "../../metrics/collector.js";

export const bcachefs = collector({
  name: "bcachefs",
  description: "Counters, compression and devices of bcachefs filesystems.",
  needs: "points",
  node: async () => (await import("./node.js")).metrics(),
});
