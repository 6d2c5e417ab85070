import type { Filter } from "../../filter/filter.js";
import { type Host, source } from "../../host/source.js";
import { options } from "../../options/collector-options.js";
import { flag, hidden, toggle } from "../../options/fields.js";
import { collectorFilter, filterSection, olderList } from "../../options/filter-fields.js";
import { parseNetDev } from "./net-dev.js";

export const networkOptions = options(
  {
    interfaces: filterSection("Which interfaces to report.", "interfaces"),
    include: olderList("interfaces"),
    exclude: olderList("interfaces"),
  },
  (given, place) => ({ rules: collectorFilter(given.interfaces, place.at("interfaces"), given) }),
);

export const netdevOptions = options({
  address_info: flag("", toggle("Serve each interface's IP addresses, as node_network_address_info.", false)),
  enable_detailed_metrics: flag(
    "",
    toggle("Serve each of the kernel's counters under its own name, in place of the usual sums.", false),
  ),
  label_ifalias: flag("", toggle("Label the counters with the interface's alias.", false)),
  netlink: hidden(
    flag("", toggle("Unless false, the detailed metrics are those that node_exporter has by netlink.", true)),
  ),
});

export const interfaceFilter = (host: Host): Filter => host.filter(host.settings(networkOptions).rules);

export const traffic = source({
  linux(host) {
    const filter = interfaceFilter(host);
    return host.netFile("dev", (bytes) => parseNetDev(bytes, (name) => filter.accepts(name)));
  },
  portable: async (host) => (await import("./portable.js")).interfacesOn(host, interfaceFilter(host)),
});
