import type { Source } from "../../host/source.js";
import { type Context, collector, type Declared, type Discovered } from "../../metrics/collector.js";
import { gauge } from "../../metrics/entry.js";
import { over, single } from "../../metrics/node.js";
import type { Textfiles } from "./reading.js";
import { textfileOptions, textfiles } from "./sources.js";

function otel(context: Context): Declared[] {
  const from: Source<Textfiles> = () => textfiles(context);
  const contents: Discovered<Textfiles> = {
    from,
    isForeign: true,
    recorder: () => ({ record: ({ families }) => families }),
  };
  const health = { extension: true, health: true, verbatim: true, from, attributes: ["file"] } as const;
  return [
    contents,
    gauge(
      "system_exporter_textfile_success",
      { ...health, unit: "{file}", help: "1 if the file has no fault, 0 if some or all of it is left out." },
      ({ files }, point) => {
        for (const { path, faults } of files) point(Number(faults.count === 0), path);
      },
    ),
    gauge(
      "system_exporter_textfile_mtime_seconds",
      { ...health, unit: "s", help: "When the file was last written, in Unix time." },
      ({ files }, point) => {
        for (const { path, modifiedSeconds } of files) point(modifiedSeconds, path);
      },
    ),
  ];
}

function node(context: Context): Declared[] {
  const from: Source<Textfiles> = () => textfiles(context);
  return [
    over(from, ["file"])(
      "node_textfile_mtime_seconds",
      "When a served file was last written, in Unix time.",
      ({ files }, point) => {
        for (const { path, isSkipped, modifiedSeconds } of files) if (!isSkipped) point(modifiedSeconds, path);
      },
    ),
    single(from)(
      "node_textfile_scrape_error",
      "1 if a file has a fault or a folder could not be listed, else 0.",
      ({ files, folderErrors }) => Number(folderErrors.length > 0 || files.some(({ faults }) => faults.count > 0)),
    ),
  ].map((entry) => ({ ...entry, health: true }));
}

export const textfile = collector({
  name: "textfile",
  description: "Metrics from *.prom files. On when given a folder.",
  reserved: true,
  items: { subject: "textfile", state: "is skipped, whole or in part" },
  options: textfileOptions,
  // node_exporter reports on its textfiles even when it has no folder.
  onByDefault: ({ servesNode }) => servesNode,
  everyConvention: true,
  last: true,
  tellsOwnFaults: true,
  otel,
  node,
});
