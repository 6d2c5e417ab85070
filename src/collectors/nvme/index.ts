import { collector } from "../../metrics/collector.js";

export const nvme = collector({
  name: "nvme",
  description: "NVMe controllers and their namespaces.",
  needs: "a reading",
  node: async () => (await import("./node.js")).controllerMetrics(),
});

export const nvmesubsystem = collector({
  name: "nvmesubsystem",
  description: "Paths of NVMe subsystems.",
  onByDefault: false,
  node: async () => (await import("./node.js")).subsystemMetrics(),
});
