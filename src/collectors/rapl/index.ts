import { sysfsSource } from "../../host/things.js";
import { collector } from "../../metrics/collector.js";
import { counter } from "../../metrics/entry.js";
import { keyed } from "../../metrics/keyed.js";
import { over } from "../../metrics/node.js";
import { options } from "../../options/collector-options.js";
import { flag, toggle } from "../../options/fields.js";
import { COMPONENT } from "../hardware.js";

const raplOptions = options({
  enable_zone_label: flag(
    "",
    toggle("Serve node_rapl_joules_total with a rapl_zone label, not a name for each zone.", false),
  ),
});

const zones = sysfsSource("class/powercap", async ({ files }, folder) =>
  (await import("./linux.js")).energyReader(files, folder),
);

/** `uncore` is the graphics of a desktop processor, and `psys` the whole machine. The rest are the processor's. */
const TYPES = new Map([
  ["dram", "memory"],
  ["uncore", "gpu"],
  ["psys", "enclosure"],
]);

const energy = counter(
  "hw.energy",
  {
    unit: "J",
    help: "Energy used. That of a part is also in its parent's.",
    from: zones,
    attributes: [...COMPONENT, "hw.type"],
  },
  (all, point) => {
    for (const { entry, name, kind, isCopy, totalJoules } of all) {
      if (isCopy) continue;
      // Memory is listed under its package, but its energy is no part of the package's.
      const parent = kind === "dram" ? undefined : /^(.+:\w+):\w+$/.exec(entry)?.[1];
      point(totalJoules, entry, name, parent, TYPES.get(kind) ?? "cpu");
    }
  },
);

const HELP = "Energy used, which starts again from 0 at the end of the counter's range.";

const byLabel = over(zones, ["index", "path", "rapl_zone"])("node_rapl_joules_total", HELP, (all, point) => {
  for (const { joules, index, folder, kind } of all) if (index >= 0) point(joules, String(index), folder, kind);
});

/** Declared, so that a `powercap` folder without zones is a reading, and a success as in node_exporter. */
const packages = over(zones, ["index", "path"])("node_rapl_package_joules_total", HELP, (all, point) => {
  for (const { joules, index, folder, kind } of all)
    if (index >= 0 && kind === "package") point(joules, String(index), folder);
});

const byName = keyed({
  from: zones,
  instrument: "counter",
  attributes: ["index", "path"],
  describe: (_, kind) => ({ name: `node_rapl_${kind.replace(/_*-+_*/g, "_")}_joules_total`, help: HELP }),
  observe(all, line) {
    for (const { joules, index, folder, kind } of all)
      if (index >= 0 && kind !== "package") line("", kind, joules, String(index), folder);
  },
});

export const rapl = collector({
  name: "rapl",
  description: "Energy that processors and memory have used. Most kernels show it only to root.",
  options: raplOptions,
  needs: "a reading",
  otel: [energy],
  node: ({ host }) => (host.settings(raplOptions).enable_zone_label ? [byLabel] : [packages, byName]),
});
