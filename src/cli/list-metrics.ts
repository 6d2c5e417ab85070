import type { Config } from "../config/config.js";
import { prometheusType } from "../exposition/formats.js";
import { Exporter } from "../scrape/exporter.js";
import { silentLogger } from "../support/log.js";
import { alignedColumns, writeTo } from "./output.js";

export async function listMetrics(config: Config, asJson: boolean): Promise<void> {
  const exporter = await Exporter.open(config, silentLogger, (opened) => opened.listHttpMetrics());
  // Only the host can tell the names that come from its files' keys, such as node_memory_*.
  if (exporter.plan.discovering.size > 0) await exporter.collect({ collect: [...exporter.plan.discovering] });
  exporter.close();
  const metrics = exporter.plan.listing.all.map(({ collector, metric, prometheusName, on }) => ({
    name: metric.name,
    prometheus_name: prometheusName,
    type: prometheusType(metric.instrument),
    unit: metric.unit,
    enabled: on,
    collector: collector ?? null,
    instrument: metric.instrument,
    attributes: metric.attributes?.map(({ key }) => key) ?? [],
    requirement_level: metric.level ?? "recommended",
    stability: metric.stability ?? "development",
    help: metric.help,
  }));
  const rows = metrics.map(({ name, prometheus_name, type, unit, enabled }) => [
    name,
    prometheus_name,
    type,
    unit || "-",
    enabled ? "on" : "off",
  ]);
  const table = [["NAME", "PROMETHEUS NAME", "TYPE", "UNIT", "STATE"], ...rows];
  await writeTo(process.stdout, asJson ? `${JSON.stringify(metrics, null, 2)}\n` : alignedColumns(table));
}
