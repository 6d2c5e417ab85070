import type { Descriptor, Instrument, SampleList } from "../metrics/model.js";
import type { Attributes } from "../support/attributes.js";
import { type MetricData, samplesOf } from "./registry-samples.js";
import type { Collected } from "./unit.js";

/** What is used of a prom-client `Registry`. Any copy of prom-client will do, not only ours. */
export interface RegistryLike {
  getMetricsAsArray(): readonly object[];
}

const INSTRUMENTS: readonly string[] = ["counter", "gauge", "histogram", "summary"] satisfies Instrument[];

/**
 * Reads a registry as data. Letting prom-client render it would rename its counters for good under OpenMetrics,
 * and lose all its metrics when one `collect()` throws.
 */
export function registryReader(
  registry: RegistryLike,
  admit: (descriptor: Descriptor) => Descriptor | undefined,
): () => Promise<Collected> {
  const descriptors = new WeakMap<object, Descriptor | undefined>();

  async function read(metric: object): Promise<SampleList | undefined> {
    // Even a metric that is not served is asked: prom-client's own set several metrics from the `collect()` of one.
    const data = await (metric as { get(): Promise<MetricData> }).get();
    if (!descriptors.has(metric)) descriptors.set(metric, admit(describe(data)));
    const descriptor = descriptors.get(metric);
    const defaults = (registry as { _defaultLabels?: Attributes })._defaultLabels;
    return descriptor && { descriptor, samples: samplesOf(metric, data, defaults) };
  }

  return async () => {
    const results = await Promise.allSettled(registry.getMetricsAsArray().map(read));
    return {
      families: results.flatMap((result) => (result.status === "fulfilled" && result.value ? [result.value] : [])),
      error: results.find((result) => result.status === "rejected")?.reason,
    };
  };

  function describe({ name, help, type }: MetricData): Descriptor {
    const instrument = INSTRUMENTS.includes(type) ? (type as Instrument) : "unknown";
    // A registry of that content type names its counters without the suffix that it writes them with.
    const isOpenMetrics = String((registry as { contentType?: string }).contentType).includes("openmetrics");
    const suffix = isOpenMetrics && instrument === "counter" && !name.endsWith("_total") ? "_total" : "";
    return { name: name + suffix, instrument, unit: "", help: String(help), verbatim: true };
  }
}
