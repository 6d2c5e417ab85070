import type { Filter } from "../../filter/filter.js";
import { type Host, source } from "../../host/source.js";
import { options } from "../../options/collector-options.js";
import { collectorFilter, filterSection, olderList } from "../../options/filter-fields.js";
import { isExcludedDisk } from "./excludes.js";
import { diskSizesReader, parseDiskstats } from "./linux.js";

export const diskOptions = options(
  {
    devices: filterSection("Which disks to report.", "devices"),
    include: olderList("devices"),
    exclude: olderList("devices"),
  },
  (given, place) => ({ rules: collectorFilter(given.devices, place.at("devices"), given) }),
);

const filterOf = (host: Host): Filter => host.filter(host.settings(diskOptions).rules, isExcludedDisk);

export const traffic = source({
  linux(host) {
    const filter = filterOf(host);
    return host.optionalFile("diskstats", (bytes) => parseDiskstats(bytes, filter));
  },
  portable: async (host) => (await import("./portable.js")).disksOn(host, filterOf(host)),
});

export const diskSizes = source({ linux: (host) => diskSizesReader(host.files, traffic.linux(host)) });
