/** The process's metrics of itself, under the names that Prometheus's client libraries use. */
import fs from "node:fs";
import type { Descriptor, Instrument, SampleList } from "../metrics/model.js";
import type { Attributes } from "../support/attributes.js";
import { require } from "../support/require.js";

interface Usage {
  readonly cpu: NodeJS.CpuUsage;
  readonly heap: import("node:v8").HeapInfo;
  /** Linux's `/proc/self/status`. */
  readonly status: string;
}

interface RuntimeMetric {
  readonly descriptor: Descriptor;
  readonly attributes: Attributes;
  readonly value: (usage: Usage) => number;
}

const IS_LINUX = process.platform === "linux";

const metricOf =
  (instrument: Instrument) =>
  (name: string, help: string, value: RuntimeMetric["value"], attributes: Attributes = {}): RuntimeMetric => ({
    descriptor: { name, instrument, unit: "", help, verbatim: true },
    attributes,
    value,
  });
const [counter, gauge] = [metricOf("counter"), metricOf("gauge")];

/** A process that is out of descriptors, or has no procfs, lacks these figures. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

const ownFile = (name: string): string =>
  (IS_LINUX && attempt(() => fs.readFileSync(`/proc/self/${name}`, "utf8"))) || "";

function statusBytes(field: string): RuntimeMetric["value"] {
  const line = new RegExp(`\\n${field}:\\s+(\\d+) kB`);
  return ({ status }) => Number(line.exec(status)?.[1]) * 1024;
}

/** Since Linux 6.2 the folder's size is the count. A listing has its own descriptor in it. */
const openDescriptors = (): number =>
  attempt(() => fs.statSync("/proc/self/fd").size || fs.readdirSync("/proc/self/fd").length - 1) ?? Number.NaN;

function runtimeMetrics(): RuntimeMetric[] {
  const startedAt = Math.round(Date.now() / 1000 - process.uptime());
  const maxDescriptors = Number(/^Max open files +(\d+)/m.exec(ownFile("limits"))?.[1]);
  const [major, minor, patch] = process.versions.node.split(".").map(Number);
  const resident = IS_LINUX ? statusBytes("VmRSS") : () => attempt(process.memoryUsage.rss) ?? Number.NaN;
  const ofLinux = [
    gauge("process_virtual_memory_bytes", "Virtual memory size in bytes.", statusBytes("VmSize")),
    gauge("process_heap_bytes", "Process heap size in bytes.", statusBytes("VmData")),
    gauge("process_open_fds", "Number of open file descriptors.", openDescriptors),
    gauge("process_max_fds", "Maximum number of open file descriptors.", () => maxDescriptors),
  ];
  return [
    counter("process_cpu_user_seconds_total", "CPU time of the exporter in user mode.", ({ cpu }) => cpu.user / 1e6),
    counter(
      "process_cpu_system_seconds_total",
      "CPU time of the exporter in the kernel.",
      ({ cpu }) => cpu.system / 1e6,
    ),
    counter("process_cpu_seconds_total", "CPU time of the exporter.", ({ cpu }) => (cpu.user + cpu.system) / 1e6),
    gauge("process_start_time_seconds", "Start time of the process since unix epoch in seconds.", () => startedAt),
    gauge("process_resident_memory_bytes", "Resident memory size in bytes.", resident),
    ...(IS_LINUX ? ofLinux : []),
    gauge(
      "nodejs_heap_size_total_bytes",
      "Process heap size from Node.js in bytes.",
      ({ heap }) => heap.total_heap_size,
    ),
    gauge(
      "nodejs_heap_size_used_bytes",
      "Process heap size used from Node.js in bytes.",
      ({ heap }) => heap.used_heap_size,
    ),
    gauge("nodejs_external_memory_bytes", "Node.js external memory size in bytes.", ({ heap }) => heap.external_memory),
    gauge("nodejs_version_info", "Node.js version info.", () => 1, { version: process.version, major, minor, patch }),
  ];
}

/** prom-client's own would take a tenth of a small host's scrape. `admit` says which of them are served. */
export function runtimeReader(admit: (descriptor: Descriptor) => boolean): () => SampleList[] {
  const { getHeapStatistics } = require<typeof import("node:v8")>("node:v8");
  const metrics = runtimeMetrics().filter(({ descriptor }) => admit(descriptor));
  return () => {
    const usage = { cpu: process.cpuUsage(), heap: getHeapStatistics(), status: ownFile("status") };
    return metrics.map(({ descriptor, attributes, value: read }) => {
      const value = read(usage);
      return { descriptor, samples: Number.isNaN(value) ? [] : [{ value, attributes }] };
    });
  };
}
