import { collector } from "../../metrics/collector.js";
import { filterFlags, ignored, lacking } from "../../options/flag.js";
import { netclassOptions } from "./options.js";
import { adapterMetrics } from "./otel.js";

export const netclass = collector({
  name: "netclass",
  description: "State and settings of network interfaces.",
  reserved: true,
  options: netclassOptions,
  needs: "a reading",
  otel: adapterMetrics,
  node: async () => (await import("./node.js")).netclass(),
  flags: [
    ...filterFlags({ collector: "netclass", key: "interfaces" }, "exclude", "netclass.ignored-devices"),
    ignored("collector.netclass.netlink"),
    ignored("collector.netclass.ignore-invalid-speed"),
    lacking("collector.netclass_rtnl.with-stats"),
  ],
});
