import { attributes, count, duration, type Fields, flag, section, texts, toggle } from "./fields.js";
import { filterSection, olderList } from "./filter-fields.js";

function collector<Own extends Fields>(description: string, own: Own) {
  const shared = {
    enabled: toggle("Switches the collector on or off."),
    attributes: attributes("Attributes for every series of this collector."),
  };
  return section({ ...shared, ...own }, description);
}

/** The settings of each collector, by its name. */
export const collectorSections = {
  uptime: collector("Time since boot.", {}),
  cpu: collector("CPU time, counts, context switches and interrupts.", {}),
  cpufreq: collector("CPU clock rates.", {}),
  load: collector("Load averages.", {}),
  memory: collector("Memory by state.", {}),
  paging: collector("Swap space and page faults.", {}),
  disk: collector("Disk I/O.", {
    devices: filterSection("Which disks to report.", "devices"),
    include: olderList("devices"),
    exclude: olderList("devices"),
  }),
  filesystem: collector("Filesystem space and inodes.", {
    mount_timeout: flag(
      "DURATION",
      duration("How long a mount may take to tell its size before it counts as dead.", "2s"),
    ),
    mount_points: filterSection("Which mount points to report.", "mount_points"),
    fs_types: filterSection("Which filesystem types to report.", "fs_types"),
    devices: filterSection("Which filesystems to report, by their device.", "devices"),
    include_mount_points: olderList("mount_points"),
    exclude_mount_points: olderList("mount_points"),
    include_fs_types: olderList("fs_types"),
    exclude_fs_types: olderList("fs_types"),
    include_devices: olderList("devices"),
    exclude_devices: olderList("devices"),
  }),
  network: collector("Traffic of network interfaces.", {
    interfaces: filterSection("Which interfaces to report.", "interfaces"),
    include: olderList("interfaces"),
    exclude: olderList("interfaces"),
  }),
  connections: collector("TCP and UDP sockets.", {
    max_sockets: flag("N", count("With more sockets than this, skip counting them; 0 is no limit.", 0, 250_000)),
  }),
  processes: collector("Processes by state.", {}),
  pressure: collector("Time lost waiting for CPU, memory and I/O.", {}),
  kernel: collector("Open files, connection tracking, OOM kills and TCP retransmits.", {}),
  programs: collector("Resource use of named programs. Off by default.", {
    names: filterSection("Which programs to report, by the name of their executable.", "names"),
    include: olderList("names"),
    exclude: olderList("names"),
  }),
  textfile: collector("Metrics from *.prom files. On when given a folder.", {
    directory: flag("FOLDER", texts("Folder of *.prom files to serve; may be a glob.")),
  }),
};

export type CollectorName = keyof typeof collectorSections;

export const COLLECTOR_NAMES = Object.keys(collectorSections) as CollectorName[];
