import type * as PromClient from "prom-client";
import { require } from "../support/require.js";

/** prom-client, module by module: its index also loads a cluster aggregator, a push client and a quantile library. */
export const promClient = {
  get Registry(): typeof PromClient.Registry {
    return require("prom-client/lib/registry.js");
  },
  get Counter(): typeof PromClient.Counter {
    return require("prom-client/lib/counter.js");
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
  "processStartTime",
  "osMemoryHeap",
  "processOpenFileDescriptors",
  "processMaxFileDescriptors",
  "heapSizeAndUsed",
  "version",
];

/** prom-client's own module for these leaves out the time before it was loaded, and loads OpenTelemetry's API. */
const CPU_COUNTERS: readonly [name: string, help: string, microseconds: (usage: NodeJS.CpuUsage) => number][] = [
  ["process_cpu_user_seconds_total", "CPU time of the exporter in user mode.", ({ user }) => user],
  ["process_cpu_system_seconds_total", "CPU time of the exporter in the kernel.", ({ system }) => system],
  ["process_cpu_seconds_total", "CPU time of the exporter.", ({ user, system }) => user + system],
];

export function registerRuntimeMetrics(registry: PromClient.Registry): void {
  for (const [name, help, microseconds] of CPU_COUNTERS) {
    new promClient.Counter({
      name,
      help,
      registers: [registry],
      collect(): void {
        this.reset();
        this.inc(microseconds(process.cpuUsage()) / 1e6);
      },
    });
  }
  for (const name of RUNTIME_MODULES)
    (require(`prom-client/lib/metrics/${name}.js`) as (to: PromClient.Registry) => void)(registry);
}
