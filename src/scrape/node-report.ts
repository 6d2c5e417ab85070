/** What node_exporter says of itself. Like the exporter's own, these metrics outlast an `include` list. */

import type { Source } from "../host/source.js";
import { asWritten, type Metric } from "../metrics/conventions.js";
import { each, over } from "../metrics/node.js";
import { VERSION } from "../support/version.js";
import type { Outcome } from "./scraper.js";

/** These are given the scrape's outcomes, which no platform has a reader for. */
const outcomes: Source<readonly Outcome[]> = () => undefined;
const perCollector = each(outcomes, "collector", ({ unit }) => unit.alias);

export const NODE_SCRAPE_METRICS: readonly Metric[] = [
  over(outcomes, ["version"])(
    "node_exporter_build_info",
    "The version of system-exporter, under the name that dashboards list hosts by.",
    (_, point) => point(1, VERSION),
  ),
  perCollector(
    "node_scrape_collector_success",
    "1 if the collector read its source, else 0.",
    ({ unit, failure, families }) =>
      Number((!failure || (unit.tellsOwnFaults === true && families.length > 0)) && (unit.hasData?.(families) ?? true)),
  ),
  perCollector("node_scrape_collector_duration_seconds", "Time that the collector took.", (run) => run.seconds),
].map((entry) => asWritten({ ...entry, health: true }));
