import { collector } from "../../metrics/collector.js";

export const zfs = collector({
  name: "zfs",
  description: "The ARC, pools and datasets of ZFS.",
  needs: "a reading",
  node: async () => (await import("./node.js")).metrics(),
});
