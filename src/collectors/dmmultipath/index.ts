import { collector } from "../../metrics/collector.js";

export const dmmultipath = collector({
  name: "dmmultipath",
  description: "Paths of device-mapper multipath devices.",
  needs: "a reading",
  node: async () => (await import("./node.js")).metrics(),
});
