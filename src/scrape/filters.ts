import {
  isExcludedDisk,
  isExcludedFilesystemType,
  isExcludedMountPoint,
  isExcludedPagingCounter,
  isExcludedProtocolCounter,
} from "../collectors/filesystem/excludes.js";
import type { Config } from "../config/config.js";
import { Filter } from "../filter/filter.js";
import type { Logger } from "../support/log.js";

export type Filters = Readonly<Record<keyof Config["filters"], Filter>>;

export function createFilters({ filters }: Config): Filters {
  const interfaces = new Filter(filters.interfaces);
  return {
    metrics: new Filter(filters.metrics),
    optIn: new Filter(filters.optIn),
    disks: new Filter(filters.disks, isExcludedDisk),
    mountPoints: new Filter(filters.mountPoints, isExcludedMountPoint),
    filesystemTypes: new Filter(filters.filesystemTypes, isExcludedFilesystemType),
    filesystemDevices: new Filter(filters.filesystemDevices),
    interfaces,
    links: new Filter(filters.links, (name) => !interfaces.accepts(name)),
    netstatFields: new Filter(filters.netstatFields, isExcludedProtocolCounter),
    vmstatFields: new Filter(filters.vmstatFields, isExcludedPagingCounter),
    programs: new Filter(filters.programs),
  };
}

/**
 * Gives one warning for each filter with a list that has matched nothing, which is most often a typing mistake.
 * A collector's filter is judged after the first scrape in which that collector succeeds.
 */
export function unmatchedWarner(
  config: Config,
  filters: Filters,
  log: Logger,
): (hasRun: (collector: string) => boolean) => void {
  const unjudged = new Set(Object.keys(filters) as (keyof Filters)[]);
  return (hasRun) => {
    for (const name of unjudged) {
      const { key } = config.filters[name];
      const [section, collector = ""] = key.split(".");
      const patterns = filters[name].unmatched();
      if (patterns.length > 0 && section === "collectors" && !hasRun(collector)) continue;
      unjudged.delete(name);
      if (patterns.length > 0) log.warn({ filter: key, patterns }, "filter matches nothing");
    }
  };
}
