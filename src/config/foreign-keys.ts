/** What to tell someone who has pasted a key of another program. The first pattern that matches its full name counts. */
export type KeyAdvice = readonly (readonly [name: RegExp, advice: string])[];

const SCRAPERS = "put what stands under scrapers under a top-level collectors";
const NO_INTERVAL = "leave it out: the host is read on each scrape, so the scraper sets the interval";

/** The OpenTelemetry Collector's hostmetrics receiver. */
export const HOSTMETRICS_KEYS: KeyAdvice = [
  [/^(?:collectors\.)?(?:receivers|host_?metrics(?:\/.*)?)$/, SCRAPERS],
  [/^scrapers$/, "write collectors"],
  [/^collectors\.scrapers$/, SCRAPERS],
  [/(?:^|\.)root_path$/, "write path.rootfs, nested as path > rootfs"],
  [/(?:^|\.)(?:collection_interval|initial_delay|metadata_collection_interval)$/, NO_INTERVAL],
  [/^collectors\.system$/, "write uptime"],
  [/^collectors\.process$/, "write programs, with enabled: true"],
  [/^collectors\.programs\.(?:mute_process_\w+|scrape_process_delay)$/, "leave it out: no process's error is logged"],
  [/^collectors\.\w+\.resource_attributes$/, "leave it out; resource.attributes sets those of target_info"],
  [/^collectors\.filesystem\.include_virtual_filesystems$/, "write fs_types: {default_excludes: false}"],
  [/^collectors\.load\.cpu_average$/, "leave it out, and divide by system.cpu.logical.count in the query"],
];
