import { sysfsSource } from "../../host/things.js";
import type { Entry } from "../../metrics/entry.js";
import { type FigureTable, tabled } from "../../metrics/figure-table.js";
import type { Level } from "./linux.js";

const SET: FigureTable = {
  average_key_size: ["average_key_size_sectors", "Data for each key of the btree; in bytes, in spite of the name."],
  btree_cache_size: ["btree_cache_size_bytes", "Memory that the btree's cache holds."],
  cache_available_percent: ["cache_available_percent", "Share of the cache that has no dirty data."],
  congested: ["congested", "Size above which I/O bypasses a congested cache; 0 if it is not congested."],
  root_usage_percent: ["root_usage_percent", "How full the btree's root node is."],
  tree_depth: ["tree_depth", "Levels of the btree below its root."],
  "internal/active_journal_entries": ["active_journal_entries", "Journal entries that are newer than the btree."],
  "internal/btree_nodes": ["btree_nodes", "Nodes of the btree."],
  "internal/btree_read_average_duration_us": [
    "btree_read_average_duration_seconds",
    "Moving average of the time to read a node of the btree.",
    (microseconds) => microseconds / 1e6,
  ],
  "internal/cache_read_races": ["cache_read_races_total", "Reads whose bucket was reused before they ended."],
};

const BACKING: FigureTable = {
  dirty_data: ["dirty_data_bytes", "Data in the cache that is not yet on the backing device."],
  "writeback_rate_debug:target": ["dirty_target_bytes", "Dirty data that writeback aims for."],
  "writeback_rate_debug:rate": ["writeback_rate", "Bytes a second that writeback is set to."],
  "writeback_rate_debug:proportional": ["writeback_rate_proportional_term", "Proportional part of that rate."],
  "writeback_rate_debug:integral": ["writeback_rate_integral_term", "Integral part of that rate."],
  "writeback_rate_debug:change": ["writeback_change", "Last change of that rate."],
  "stats_total/bypassed": ["bypassed_bytes_total", "I/O that went past the cache."],
  "stats_total/cache_hits": ["cache_hits_total", "Requests that the cache served whole."],
  "stats_total/cache_misses": ["cache_misses_total", "Requests that the cache lacked, at least in part."],
  "stats_total/cache_bypass_hits": ["cache_bypass_hits_total", "Hits of requests that were to go past the cache."],
  "stats_total/cache_bypass_misses": ["cache_bypass_misses_total", "Misses of such requests."],
  "stats_total/cache_miss_collisions": ["cache_miss_collisions_total", "Misses that a write kept from being cached."],
  "stats_total/cache_readaheads": ["cache_readaheads_total", "Times that the cache read ahead."],
};

const CACHE: FigureTable = {
  io_errors: ["io_errors", "Errors of the cache device; the count decays."],
  metadata_written: ["metadata_written_bytes_total", "Metadata written to the cache device."],
  written: ["written_bytes_total", "Data written to the cache device."],
};

const PRIORITIES: FigureTable = {
  "priority_stats:Unused": ["priority_stats_unused_percent", "Share of the cache device that is empty."],
  "priority_stats:Metadata": ["priority_stats_metadata_percent", "Share of the cache device that has metadata."],
};

export function metrics(withPriorities: boolean): Entry[] {
  const cache = withPriorities ? { ...CACHE, ...PRIORITIES } : CACHE;
  const keys = { set: Object.keys(SET), backing: Object.keys(BACKING), cache: Object.keys(cache) };
  const from = sysfsSource("fs/bcache", async ({ files }, folder) =>
    (await import("./linux.js")).setsReader(files, folder, keys),
  );
  const define = (level: Level, table: FigureTable, ...labels: string[]): Entry[] =>
    tabled(from, (sets) => sets.flatMap((set) => set[level]), "node_bcache_", ["uuid", ...labels], table);
  return [
    ...define("set", SET),
    ...define("backing", BACKING, "backing_device"),
    ...define("cache", cache, "cache_device"),
  ];
}
