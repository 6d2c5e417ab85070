import { collector } from "../../metrics/collector.js";
import { options } from "../../options/collector-options.js";
import { collectorFilter, filterSection } from "../../options/filter-fields.js";
import { filterFlags } from "../../options/flag.js";

const tapeOptions = options({ devices: filterSection("Which drives to report.", "devices") }, (given, place) => ({
  rules: collectorFilter(given.devices, place.at("devices")),
}));

export const tapestats = collector({
  name: "tapestats",
  description: "I/O of tape drives.",
  options: tapeOptions,
  needs: "a reading",
  node: async ({ host }) => (await import("./node.js")).metrics(host.filter(host.settings(tapeOptions).rules)),
  flags: filterFlags({ collector: "tapestats", key: "devices" }, "exclude", "tapestats.ignored-devices"),
});
