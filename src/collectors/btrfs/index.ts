import { collector } from "../../metrics/collector.js";

export const btrfs = collector({
  name: "btrfs",
  description: "Space, commits and device errors of Btrfs filesystems.",
  node: async () => (await import("./node.js")).metrics(),
});
