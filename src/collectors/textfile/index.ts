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
    recorder: () => ({ record: ({ families }) => families.filter(({ descriptor }) => context.isOn(descriptor)) }),
  };
  const health = { extension: true, health: true, verbatim: true, from, attributes: ["file"] } as const;
  return [
    contents,
    gauge(
      "system_exporter_textfile_success",
      { ...health, unit: "{file}", help: "1 if the file's metrics are on the page, 0 if it was skipped." },
      ({ files }, point) => {
        for (const { path, served } of files) point(Number(served), path);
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
        for (const { path, served, modifiedSeconds } of files) if (served) point(modifiedSeconds, path);
      },
    ),
    single(from)(
      "node_textfile_scrape_error",
      "1 if a file was skipped or a folder could not be listed, else 0.",
      ({ files, folderError }) => Number(folderError !== undefined || files.some(({ served }) => !served)),
    ),
  ].map((entry) => ({ ...entry, health: true }));
}

export const textfile = collector({
  name: "textfile",
  description: "Metrics from *.prom files. On when given a folder.",
  reserved: true,
  options: textfileOptions,
  // node_exporter reports on its textfiles even when it has no folder.
  onByDefault: ({ servesNode }) => servesNode,
  everyConvention: true,
  last: true,
  otel,
  node,
});
