import { parseLine } from "../collectors/textfile/syntax.js";
import { escapeName } from "../exposition/escaping.js";
import { prometheusType } from "../exposition/formats.js";
import type { Descriptor } from "../metrics/model.js";
import type { Exporter } from "../scrape/exporter.js";
import type { MetricData } from "../scrape/registry-samples.js";
import { ConfigError } from "../support/errors.js";

/** What is used of a prom-client `Registry` to put metrics in it. */
export interface WritableRegistry {
  registerMetric(metric: never): void;
  getSingleMetric(name: string): unknown;
  removeSingleMetric(name: string): void;
}

/** prom-client can write only classic names. */
const ESCAPING = "underscores";

type Values = Map<string, MetricData["values"][number][]>;

/**
 * Puts the exporter's metrics in an application's registry, and gives a function that takes them out again.
 * prom-client asks all its metrics at once, so each rendering costs one scrape.
 */
export async function bridgeInto(registry: WritableRegistry, exporter: Exporter): Promise<() => void> {
  const registered = new Set<string>();
  let rendering: Promise<Values> | undefined;

  function register(descriptor: Descriptor): void {
    const name = escapeName(exporter.switches.nameOf(descriptor), ESCAPING);
    if (registered.has(name) || registry.getSingleMetric(name)) return;
    const isOpenMetrics = String((registry as { contentType?: string }).contentType).includes("openmetrics");
    // Under OpenMetrics prom-client adds _total to every counter, and knows no "untyped".
    const isUntyped =
      descriptor.instrument === "unknown" || (descriptor.instrument === "counter" && !name.endsWith("_total"));
    const type = isOpenMetrics && isUntyped ? "unknown" : prometheusType(descriptor.instrument);
    const metric = {
      name,
      type,
      async get(): Promise<MetricData & { aggregator: string }> {
        rendering ??= scrape().finally(() => {
          rendering = undefined;
        });
        const values = (await rendering).get(name) ?? [];
        // prom-client renames this object when it renders OpenMetrics. In a cluster, every worker sees the same host.
        return { name: this.name, help: descriptor.help, type, values, aggregator: "first" };
      },
      reset(): void {},
    };
    registry.registerMetric(metric as never);
    registered.add(name);
  }

  /** Through the page, so that the labels are the very same as ours. Names that are new appear in the next rendering. */
  async function scrape(): Promise<Values> {
    const sections = await exporter.collect();
    for (const { families } of sections) for (const { descriptor } of families) register(descriptor);
    return valuesOf(exporter.encode(sections, "prometheus", ESCAPING).toString());
  }

  const listed = exporter.plan.listing.all.filter(({ on }) => on);
  const clash = listed.find(({ prometheusName }) => registry.getSingleMetric(escapeName(prometheusName, ESCAPING)));
  if (clash)
    throw new ConfigError(`the registry already has ${clash.prometheusName}; leave ours out with metrics.exclude`);
  for (const { metric } of listed) register(metric);
  await scrape();
  return () => {
    for (const name of registered) registry.removeSingleMetric(name);
  };
}

function valuesOf(page: string): Values {
  const values: Values = new Map();
  let family = "";
  for (const text of page.split("\n")) {
    const line = parseLine(text);
    if (line?.kind === "type") {
      family = line.name;
      values.set(family, []);
    } else if (line?.kind === "sample") {
      const metricName = line.name === family ? undefined : line.name;
      values.get(family)?.push({ value: line.value, labels: Object.fromEntries(line.labels), metricName });
    }
  }
  return values;
}
