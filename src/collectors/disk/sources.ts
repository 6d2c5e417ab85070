import type { Filter } from "../../filter/filter.js";
import { type Host, source } from "../../host/source.js";
import { options } from "../../options/collector-options.js";
import { collectorFilter, filterSection, olderList } from "../../options/filter-fields.js";
import { isExcludedDisk } from "./excludes.js";
import { BlockDevices, diskSizesReader, parseDiskstats } from "./linux.js";

export const diskOptions = options(
  {
    devices: filterSection("Which disks to report.", "devices"),
    include: olderList("devices"),
    exclude: olderList("devices"),
  },
  (given, place) => ({ rules: collectorFilter(given.devices, place.at("devices"), given) }),
);

function filterOf(host: Host, isPartition?: (name: string) => boolean | undefined): Filter {
  return host.filter(host.settings(diskOptions).rules, (name) => isExcludedDisk(name, isPartition));
}

export const traffic = source({
  linux(host) {
    const kinds = new BlockDevices(host.files);
    const filter = filterOf(host, (name) => kinds.isPartition(name));
    const diskstats = host.optionalFile("diskstats", (bytes) => parseDiskstats(bytes, filter));
    return (pass, fail) => kinds.refresh().then(() => diskstats(pass, fail));
  },
  portable: async (host) => (await import("./portable.js")).disksOn(host, filterOf(host)),
});

export const diskSizes = source({ linux: (host) => diskSizesReader(host.files, traffic.linux(host)) });
