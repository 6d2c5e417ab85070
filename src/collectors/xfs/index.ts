import { collector } from "../../metrics/collector.js";

export const xfs = collector({
  name: "xfs",
  description: "Operations of XFS filesystems.",
  node: async () => (await import("./node.js")).metrics(),
});
