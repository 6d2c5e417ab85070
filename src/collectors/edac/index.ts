import { sysfsSource } from "../../host/things.js";
import { collector } from "../../metrics/collector.js";
import { counter, type Entry } from "../../metrics/entry.js";
import { over } from "../../metrics/node.js";

const FOLDER = "devices/system/edac/mc";

const controllers = sysfsSource(FOLDER, async ({ files }, folder) =>
  (await import("./linux.js")).controllersReader(files, folder),
);

const rows = sysfsSource(FOLDER, async (host) =>
  (await import("./linux.js")).rowsReader(host.files, controllers.linux(host)),
);

/** As node_exporter spells it: `mc#0csrow#2channel#1` is `mc0_csrow2_channel1`. */
const dimmLabelOf = (label = "unknown"): string =>
  label
    .trim()
    .replaceAll("#", "")
    .replace(/csrow|channel/g, "_$&");

const nodeMetrics = (word: string, kind: "corrected" | "uncorrected"): Entry[] => [
  over(controllers, ["controller"])(
    `node_edac_${word}_errors_total`,
    `Memory errors that the controller found, ${kind}.`,
    (all, point) => {
      for (const controller of all) point(controller[kind], controller.number);
    },
  ),
  over(rows, ["controller", "csrow"])(
    `node_edac_csrow_${word}_errors_total`,
    `Memory errors in a chip-select row, ${kind}.`,
    (all, point) => {
      for (const row of all) point(row[kind], row.controller, row.number ?? "unknown");
    },
  ),
  over(rows, ["controller", "csrow", "channel", "dimm_label"])(
    `node_edac_channel_${word}_errors_total`,
    `Memory errors in one channel of a row, ${kind}.`,
    (all, point) => {
      for (const { controller, number, channels } of all)
        for (const one of channels) point(one[kind], controller, number, one.number, dimmLabelOf(one.dimmLabel));
    },
  ),
];

export const edac = collector({
  name: "edac",
  description: "Errors that ECC memory has found.",
  otel: [
    counter(
      "hw.errors",
      {
        unit: "{error}",
        help: "Errors that a memory controller has found.",
        from: controllers,
        attributes: ["hw.id", "hw.name", "hw.type", "error.type"],
      },
      (all, point) => {
        for (const { number, name, corrected, uncorrected } of all) {
          point(corrected, `mc${number}`, name || undefined, "memory", "corrected");
          point(uncorrected, `mc${number}`, name || undefined, "memory", "uncorrected");
        }
      },
    ),
  ],
  node: () => [...nodeMetrics("correctable", "corrected"), ...nodeMetrics("uncorrectable", "uncorrected")],
});
