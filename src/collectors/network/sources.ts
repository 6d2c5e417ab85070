import type { Filter } from "../../filter/filter.js";
import { type Host, source } from "../../host/source.js";
import { options } from "../../options/collector-options.js";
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

export const interfaceFilter = (host: Host): Filter => host.filter(host.settings(networkOptions).rules);

export const traffic = source({
  linux(host) {
    const filter = interfaceFilter(host);
    return host.netFile("dev", (bytes) => parseNetDev(bytes, (name) => filter.accepts(name)));
  },
  portable: async (host) => (await import("./portable.js")).interfacesOn(host, interfaceFilter(host)),
});
