/** The wiring of the `node` conventions. This module, and all that only it imports, loads only when they are asked for. */

import { filesystem } from "../collectors/filesystem/otel.js";
import type { Textfiles } from "../collectors/textfile/otel.js";
import type { Config } from "../config/config.js";
import type { Platform } from "../host/host.js";
import type { Reader } from "../host/pass.js";
import { asWritten } from "../metrics/conventions.js";
import type { Entry } from "../metrics/entry.js";
import { KeyedRecorder } from "../metrics/keyed.js";
import type { Family } from "../metrics/model.js";
import { nodeCatalogue } from "../metrics/node/catalogue.js";
import { Recorder } from "../metrics/recorder.js";
import { detailReaders } from "../platform/details.js";
import type { Filters } from "../scrape/filters.js";
import { scrapeEntries, textfileEntries } from "../scrape/node-report.js";
import type { Plan } from "../scrape/plan.js";
import type { Outcome } from "../scrape/scraper.js";

export interface NodeConventions {
  readonly textfileEntries: (reader: Reader<Textfiles>) => Entry[];
  /** What node_exporter says of itself and of a scrape. */
  report(outcomes: readonly Outcome[]): Family[];
}

export function addNode(plan: Plan, config: Config, platform: Platform, filters: Filters): NodeConventions {
  const areas = nodeCatalogue({
    details: detailReaders(platform, { links: filters.links, udevFolder: config.path.udev.data }),
    netstatFields: filters.netstatFields,
    vmstatFields: filters.vmstatFields,
    countsThreadStates: config.collectors.processes.enabled === true,
  });
  const isAlone = config.metrics.conventions.every((name) => name === "node");
  const hasData = new Map<string, (families: readonly Family[]) => boolean>();

  for (const area of areas) {
    const more = (area.keyed ?? []).flatMap((set) => {
      const reader = set.from(platform);
      const recorder = new KeyedRecorder(set, (metric) => plan.listIfFree(metric, area.collector));
      return reader ? [{ reader, recorder }] : [];
    });
    // Alerts on the exporter's own metrics hold under every convention.
    const own = isAlone && area.collector === "filesystem" ? filesystem.entries.filter(({ health }) => health) : [];
    plan.addArea({ ...area, entries: [...area.entries, ...own] }, { more });
    if (area.needs === "points") hasData.set(area.alias, (families) => families.some(hasPoints));
    else if (area.needs)
      hasData.set(area.alias, (families) => families.length > 0 || more.some(({ recorder }) => recorder.isMuted));
  }

  const recorders = scrapeEntries.map(asWritten).flatMap((metric) => (plan.list(metric) ? [new Recorder(metric)] : []));
  return {
    textfileEntries,
    report(outcomes) {
      const runs = outcomes.flatMap(({ collector: { alias }, families, seconds, failure }) =>
        alias ? [{ alias, seconds, succeeded: !failure && (hasData.get(alias)?.(families) ?? true) }] : [],
      );
      return recorders.map((recorder) => recorder.record(runs));
    },
  };
}

const hasPoints = (family: Family): boolean => "values" in family && family.values.length > 0;
