/** What node_exporter says of itself. Like the exporter's own, these metrics outlast an `include` list. */

import type { Textfiles } from "../collectors/textfile/otel.js";
import type { Reader } from "../host/pass.js";
import type { Entry, Source } from "../metrics/entry.js";
import { each, over, single } from "../metrics/node.js";
import { VERSION } from "../support/version.js";

const health = (entry: Entry): Entry => ({ ...entry, health: true });

/** These are given the scrape's outcomes, which no platform has a reader for. */
const runs: Source<readonly { alias: string; seconds: number; succeeded: boolean }[]> = () => undefined;
const perCollector = each(runs, "collector", ({ alias }) => alias);

export const scrapeEntries: readonly Entry[] = [
  over(runs, ["version"])(
    "node_exporter_build_info",
    "The version of system-exporter, under the name that dashboards list hosts by.",
    (_, point) => point(1, VERSION),
  ),
  perCollector("node_scrape_collector_success", "1 if the collector read its source, else 0.", (run) =>
    Number(run.succeeded),
  ),
  perCollector("node_scrape_collector_duration_seconds", "Time that the collector took.", (run) => run.seconds),
].map(health);

export function textfileEntries(reader: Reader<Textfiles>): Entry[] {
  return [
    over(() => reader, ["file"])(
      "node_textfile_mtime_seconds",
      "When a served file was last written, in Unix time.",
      ({ files }, point) => {
        for (const { path, served, modifiedSeconds } of files) if (served) point(modifiedSeconds, path);
      },
    ),
    single(() => reader)(
      "node_textfile_scrape_error",
      "1 if a file was skipped or a folder could not be listed, else 0.",
      ({ files, folderError }) => Number(folderError !== undefined || files.some(({ served }) => !served)),
    ),
  ].map(health);
}
