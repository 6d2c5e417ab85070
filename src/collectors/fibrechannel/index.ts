import { collector } from "../../metrics/collector.js";

export const fibrechannel = collector({
  name: "fibrechannel",
  description: "Ports of Fibre Channel adapters.",
  needs: "a reading",
  node: async () => (await import("./node.js")).metrics(),
});
