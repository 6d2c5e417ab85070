import type { Filter } from "../filter/filter.js";
import type { Logger } from "../support/log.js";

/**
 * Gives one warning for each filter with a list that has matched nothing, which is most often a typing mistake.
 * A collector's filter is judged after the first scrape in which that collector succeeds.
 */
export function unmatchedWarner(
  filters: ReadonlyMap<string, Filter>,
  log: Logger,
): (hasRun: (collector: string) => boolean) => void {
  const judged = new Set<string>();
  return (hasRun) => {
    if (judged.size === filters.size) return;
    for (const [key, filter] of filters) {
      if (judged.has(key)) continue;
      const [section, collector = ""] = key.split(".");
      const patterns = filter.unmatched();
      if (patterns.length > 0 && section === "collectors" && !hasRun(collector)) continue;
      judged.add(key);
      if (patterns.length > 0) log.warn({ filter: key, patterns }, "filter matches nothing");
    }
  };
}
