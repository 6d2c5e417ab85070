import { attributes, count, duration, type Fields, flag, section, text, texts, toggle } from "../options/fields.js";
import { filterSection, olderList } from "../options/filter-fields.js";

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
  netclass: collector("State and settings of network interfaces. Only under the node conventions.", {
    interfaces: filterSection(
      "Which interfaces to report. Its built-in excludes are the interfaces that the network collector leaves out.",
      "interfaces",
    ),
  }),
  uname: collector("The kernel's name and version. Only under the node conventions.", {}),
  os: collector("The distribution's name and version. Only under the node conventions.", {}),
  time: collector("The clock, its zone and its source. Only under the node conventions.", {}),
};

export type CollectorName = keyof typeof collectorSections;

export const COLLECTOR_NAMES = Object.keys(collectorSections) as CollectorName[];

/** Collectors that have metrics only under the `node` conventions. */
export const NODE_ONLY_NAMES: readonly CollectorName[] = ["netclass", "uname", "os", "time"];

/** node_exporter's collectors that are part of one of ours with another name. Each switches its own `node_*` alone. */
export const ALIASES = {
  stat: "cpu",
  loadavg: "load",
  meminfo: "memory",
  vmstat: "paging",
  diskstats: "disk",
  netdev: "network",
  filefd: "kernel",
  conntrack: "kernel",
  entropy: "kernel",
  netstat: "kernel",
  sockstat: "kernel",
  softnet: "kernel",
} as const satisfies Record<string, CollectorName>;

export type Alias = keyof typeof ALIASES;

export const ALIAS_NAMES = Object.keys(ALIASES) as Alias[];

function alias<Own extends Fields>(name: Alias, own: Own) {
  const enabled = toggle(`Switches these metrics on or off. Unless set, they follow the ${ALIASES[name]} collector.`);
  return section({ enabled, ...own }, `The metrics of node_exporter's ${name} collector, under the node conventions.`);
}

const fields = (what: string) => flag("REGEX", text(`Which ${what} to serve, in place of node_exporter's choice.`));

export const aliasSections = {
  stat: alias("stat", {}),
  loadavg: alias("loadavg", {}),
  meminfo: alias("meminfo", {}),
  vmstat: alias("vmstat", { fields: fields("lines of /proc/vmstat") }),
  diskstats: alias("diskstats", {}),
  netdev: alias("netdev", {}),
  filefd: alias("filefd", {}),
  conntrack: alias("conntrack", {}),
  entropy: alias("entropy", {}),
  netstat: alias("netstat", { fields: fields("protocol counters, named like Tcp_InSegs,") }),
  sockstat: alias("sockstat", {}),
  softnet: alias("softnet", {}),
} satisfies Record<Alias, unknown>;

/** node_exporter's collectors that have no counterpart here. */
export const LACKING_NAMES: readonly string[] =
  `arp bcache bcachefs bonding boottime btrfs buddyinfo cgroups cpu_vulnerabilities devstat dmi drbd drm edac ethtool
   exec fibrechannel hwmon infiniband interrupts ipvs kernel_hung ksmd lnstat logind mdadm meminfo_numa mountstats netisr
   network_route nfs nfsd ntp nvme pcidevice perf powersupplyclass qdisc rapl runit schedstat selinux slabinfo softirqs
   supervisord swap sysctl systemd tapestats tcpstat thermal thermal_zone timex udp_queues watchdog wifi xfrm xfs zfs
   zoneinfo`.split(/\s+/);
