import type * as PromClient from "prom-client";
import { require } from "../support/require.js";

/** prom-client, module by module: its index also loads a cluster aggregator, a push client and a quantile library. */
export const promClient = {
  get Registry(): typeof PromClient.Registry {
    return require("prom-client/lib/registry.js");
  },
  get Gauge(): typeof PromClient.Gauge {
    return require("prom-client/lib/gauge.js");
  },
  get Histogram(): typeof PromClient.Histogram {
    return require("prom-client/lib/histogram.js");
  },
};

/**
 * Those of its default metrics that need no timer or observer. The active handles are left out too:
 * their totals are gauges named `_total`, which promtool refuses.
 */
const RUNTIME_MODULES = [
  "processCpuTotal",
  "processStartTime",
  "osMemoryHeap",
  "processOpenFileDescriptors",
  "processMaxFileDescriptors",
  "heapSizeAndUsed",
  "version",
];

export function registerRuntimeMetrics(registry: PromClient.Registry): void {
  for (const name of RUNTIME_MODULES)
    (require(`prom-client/lib/metrics/${name}.js`) as (to: PromClient.Registry) => void)(registry);
}
