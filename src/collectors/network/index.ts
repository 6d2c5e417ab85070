import { collector } from "../../metrics/collector.js";
import { filterFlags, ignored, lacking, type SetKey } from "../../options/flag.js";
import { otel } from "./otel.js";
import { networkOptions } from "./sources.js";

const INTERFACES = {
  collector: "network",
  key: "interfaces",
  // In node_exporter, netdev's filter does not reach netclass.
  also: (set: SetKey) => set(["collectors", "netclass", "interfaces", "default_excludes"], false),
};

export const network = collector({
  name: "network",
  description: "Traffic of network interfaces.",
  reserved: true,
  options: networkOptions,
  otel,
  aliases: [{ name: "netdev", node: async () => (await import("./node.js")).netdev() }],
  flags: [
    ...filterFlags(INTERFACES, "include", "netdev.device-include", "netdev.device-whitelist"),
    ...filterFlags(INTERFACES, "exclude", "netdev.device-exclude", "netdev.device-blacklist", "netdev.ignored-devices"),
    ignored("collector.netdev.netlink"),
    lacking("collector.netdev.address-info"),
    lacking("collector.netdev.enable-detailed-metrics"),
    lacking("collector.netdev.label-ifalias"),
  ],
});
