import type { Filter } from "../../filter/filter.js";
import type { Host } from "../../host/source.js";
import { options } from "../../options/collector-options.js";
import { flag, hidden, toggle } from "../../options/fields.js";
import { collectorFilter, filterSection } from "../../options/filter-fields.js";
import { interfaceFilter } from "../network/sources.js";

export const netclassOptions = options(
  {
    interfaces: filterSection(
      "Which interfaces to report. Its built-in excludes are the interfaces that the network collector leaves out.",
      "interfaces",
    ),
    netlink: hidden(flag("", toggle("Has no effect but to allow with_stats, as in node_exporter.", false))),
    with_stats: hidden(toggle("Also serve netdev's detailed metrics.", false)),
  },
  (given, place) => ({ rules: collectorFilter(given.interfaces, place.at("interfaces")) }),
);

export function linkFilter(host: Host): Filter {
  const interfaces = interfaceFilter(host);
  return host.filter(host.settings(netclassOptions).rules, (name) => !interfaces.accepts(name));
}
