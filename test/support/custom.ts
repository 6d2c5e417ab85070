import type { CustomCollector, ExporterOptions } from "../../src/index.js";
import { openExporter } from "./hosts.js";

type Metric = Partial<CustomCollector["metrics"][number]>;
export type Points = [value: number | bigint, attributes?: Record<string, unknown>][];

/** A collector of one metric, which gives the points that `points` holds at the time of the scrape. */
export function collectorOf(metric: Metric, points: Points, name = "own"): CustomCollector {
  const whole = { name: "m", instrument: "gauge" as const, help: "A metric.", ...metric };
  return {
    name,
    metrics: [whole],
    collect(record) {
      for (const [value, attributes] of points) record(whole.name, value, attributes as never);
    },
  };
}

/** An exporter that serves these collectors and nothing of the host. */
export function openWith(customCollectors: CustomCollector[], options: ExporterOptions = {}) {
  return openExporter({ collectors: { disable_defaults: true }, customCollectors, ...options });
}

export async function pageOf(metric: Metric, points: Points, options?: ExporterOptions) {
  return (await openWith([collectorOf(metric, points)], options)).scrape();
}
