import { collector } from "../../metrics/collector.js";
import { options } from "../../options/collector-options.js";
import { otel } from "./otel.js";

const processesOptions = options({});

export const processes = collector({
  name: "processes",
  description: "Processes by state.",
  reserved: true,
  options: processesOptions,
  // On Windows it keeps a PowerShell busy.
  onByDefault: ({ host }) => host.os !== "windows",
  otel,
  node: async ({ host }) => (await import("./node.js")).processes(host.settings(processesOptions).enabled === true),
});
