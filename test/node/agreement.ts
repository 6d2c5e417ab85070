/** Compares our page with two of node_exporter 1.11's, from just before and just after. */
import type { Page } from "../support/page.js";

export interface Differences {
  /** Series that are not compared, matched as `name{a=1,b=2} type`, each with the reason. */
  readonly skip?: [RegExp, string][];
  /** Labels that are not compared, matched as `name label`, each with the reason. */
  readonly labels?: [RegExp, string][];
  /** How far a value may lie outside node_exporter's two. */
  readonly slack?: [RegExp, number][];
}

/** Leaves out `node_filesystem_readonly` of the mounts that have "ro" among their own options in this mountinfo. */
export function readOnlyMounts(mountinfo: string): [RegExp, string][] {
  return [...mountinfo.matchAll(/^(?:\S+ ){4}(\S+) ro,/gm)].map(([, path]) => [
    new RegExp(`^node_filesystem_readonly.*,mountpoint=${path.replace(/\W/g, "\\$&")}}`),
    "node_exporter 1.11 gives 0: https://github.com/prometheus/node_exporter/issues/3484",
  ]);
}

const UNLIKE_EVERYWHERE: [RegExp, string][] = [
  [/^node_filesystem_purgeable_bytes/, "it has a meaning only on macOS, and node_exporter gives 0 elsewhere"],
  [
    /^node_memory_(KReclaimable|SecPageTables|FileHugePages|FilePmdMapped|Balloon|Hugetlb|GPU\w+)_bytes/,
    "node_exporter has a fixed list of fields, and we serve every line",
  ],
];

/** By name, labels and type. To Prometheus an empty label is no label. */
function seriesOf(page: Page, differences: Differences) {
  const skip = [...UNLIKE_EVERYWHERE, ...(differences.skip ?? [])];
  const unlikeLabels = [
    [/^node_exporter_build_info /, "they describe the build"] as const,
    ...(differences.labels ?? []),
  ];
  const series = page.samples
    .filter(({ name }) => name.startsWith("node_") || name.startsWith("backup_"))
    .map(({ name, labels, value }): [string, number] => {
      const kept = Object.entries(labels).filter(
        ([label, text]) => text !== "" && !unlikeLabels.some(([which]) => which.test(`${name} ${label}`)),
      );
      const pairs = kept.sort().map(([label, text]) => `${label}=${text}`);
      return [
        `${name}{${pairs}} ${page.types.get(name)}`,
        name === "node_scrape_collector_duration_seconds" ? 0 : value,
      ];
    });
  return new Map(series.filter(([key]) => !skip.some(([which]) => which.test(key))));
}

/**
 * A gauge can leave and return between two readings, so a series agrees once it has lain between node_exporter's two
 * values in any round. `faultsOf` takes a round, and gives the series of either side that have not agreed yet.
 */
export function agreement(differences: Differences) {
  const agreed = new Set<string>();
  function faultsOf(...round: [before: Page, ours: Page, after: Page]) {
    const [before, ours, after] = round.map((page) => seriesOf(page, differences));
    return [...new Set([...before.keys(), ...ours.keys()])].flatMap((key) => {
      const [first = Number.NaN, value = Number.NaN, last = Number.NaN] = [before, ours, after].map((one) =>
        one.get(key),
      );
      // Go multiplies by 0.001 where we divide by 1000, and its clock is finer than a millisecond.
      const margin = (differences.slack?.find(([which]) => which.test(key))?.[1] ?? 0) + Math.abs(value) * 1e-12;
      if (value >= Math.min(first, last) - margin && value <= Math.max(first, last) + margin) agreed.add(key);
      return agreed.has(key) ? [] : `${key}: theirs ${first} and ${last}, ours ${value}`;
    });
  }
  return { agreed, faultsOf };
}
