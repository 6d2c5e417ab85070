/** Series of one host, by name and labels. Values are in promtool's notation, one a minute; a number is constant. */
export type Host = Record<string, string | number>;

export interface AlertCase {
  /** Minutes after the first sample at which the alert fires; one minute earlier it does not. */
  at: number;
  fires: Host;
  /** Beside those of the target and of the rule. */
  labels?: Record<string, string>;
  description: string;
  /** Hosts that never raise it, by what sets them apart. */
  quiet: Record<string, Host>;
}

const perMinute = (step: number, first = 0) => `${first}${step < 0 ? "" : "+"}${step}x200`;
const perSecond = (rate: number) => perMinute(rate * 60);

const DATA = { system_filesystem_mountpoint: "/data", system_filesystem_mode: "rw" };

function mount(metric: string, states: Host, mode = "rw"): Host {
  const labels = `system_filesystem_mountpoint="/data", system_filesystem_mode="${mode}"`;
  return Object.fromEntries(
    Object.entries(states).map(([state, values]) => [
      `${metric}{${labels}, system_filesystem_state="${state}"}`,
      values,
    ]),
  );
}
const space = (states: Host, mode?: string) => mount("system_filesystem_usage_bytes", states, mode);
const inodes = (states: Host, mode?: string) => mount("system_filesystem_inodes_usage", states, mode);
/** Of 10,000 in all. */
const growing = (used: number, step: number) => ({
  used: perMinute(step, used),
  free: perMinute(-step, 10_000 - used),
});

const unavailable = (error: string, values: string | number = 1): Host => ({
  [`system_exporter_filesystem_unavailable{system_filesystem_mountpoint="/nfs", error_type="${error}"}`]: values,
});

function cpus(...shares: Record<string, number>[]): Host {
  return Object.fromEntries(
    shares.flatMap((modes, cpu) =>
      Object.entries(modes).map(([mode, share]) => [
        `system_cpu_time_seconds_total{cpu_logical_number="${cpu}", cpu_mode="${mode}"}`,
        perSecond(share),
      ]),
    ),
  );
}

/** Of 1000 bytes in all. As under conventions 1.44, the states do not sum to that. */
const memory = (available: number): Host => ({
  system_linux_memory_available_bytes: available,
  'system_memory_usage_bytes{system_memory_state="used"}': 1000 - available,
  'system_memory_utilization_ratio{system_memory_state="used"}': (1000 - available) / 1000,
  'system_memory_usage_bytes{system_memory_state="cached"}': 500,
  'system_memory_utilization_ratio{system_memory_state="cached"}': 0.5,
  'system_memory_usage_bytes{system_memory_state="buffers"}': 0,
  'system_memory_utilization_ratio{system_memory_state="buffers"}': 0,
});

const swapping = (each: number): Host => ({
  'system_paging_operations_total{system_paging_type="major", system_paging_direction="in"}': perSecond(each),
  'system_paging_operations_total{system_paging_type="major", system_paging_direction="out"}': perSecond(each),
});

const disk = (inFlight: number, busy: number): Host => ({
  'system_disk_weighted_io_time_seconds_total{system_device="sda"}': perSecond(inFlight),
  'system_disk_io_time_seconds_total{system_device="sda"}': perSecond(busy),
});

const sent = (packets: number, device = "eth0"): Host => ({
  [`system_network_packets_total{system_device="${device}", network_io_direction="transmit"}`]: perSecond(packets),
});
const sendErrors = (errors: number): Host => ({
  'system_network_errors_total{network_interface_name="eth0", network_io_direction="transmit"}': perSecond(errors),
});
const retransmits = (segments: number): Host => ({ system_linux_network_tcp_retransmits_total: perSecond(segments) });

const stall = (resource: string, kind: string, share: number): Host => ({
  [`system_linux_pressure_stall_time_seconds_total{linux_pressure_resource="${resource}", linux_pressure_kind="${kind}"}`]:
    perSecond(share),
});
const stalled = (resource: string, kind: string) => ({ linux_pressure_resource: resource, linux_pressure_kind: kind });

const table = (name: string, usage: number, limit: number): Host => ({
  [`${name}_usage`]: usage,
  [`${name}_limit`]: limit,
});

// Counters start at 0, so a five-minute rate gains a fifth of its value in each of the first five minutes.
export const ALERT_CASES: Record<string, AlertCase> = {
  SystemFilesystemFull: {
    at: 5,
    fires: space({ used: 900, free: 0, reserved: 100 }),
    labels: DATA,
    description: "/data on a is 100% full.",
    quiet: {
      "94% full": space({ used: 940, free: 60, reserved: 0 }),
      "read-only": space({ used: 1000, free: 0, reserved: 0 }, "ro"),
      "without a size": space({ used: 0, free: 0, reserved: 0 }),
    },
  },
  SystemFilesystemFillingUp: {
    at: 61,
    fires: space(growing(7500, 10)),
    labels: DATA,
    description: "/data on a is 81.1% full, and growing.",
    quiet: {
      "full in four days": space(growing(7500, 0.4)),
      "mostly empty": space(growing(1000, 10)),
      shrinking: space(growing(9000, -5)),
    },
  },
  SystemInodesFull: {
    at: 5,
    fires: inodes({ used: 960, free: 40 }),
    labels: DATA,
    description: "/data on a uses 96% of its inodes.",
    quiet: { "94% used": inodes({ used: 940, free: 60 }), "read-only": inodes({ used: 10, free: 0 }, "ro") },
  },
  SystemInodesFillingUp: {
    at: 61,
    fires: inodes(growing(7500, 10)),
    labels: DATA,
    description: "/data on a uses 81.1% of its inodes, and rising.",
    quiet: { steady: inodes(growing(9000, 0)), "mostly empty": inodes(growing(1000, 10)) },
  },
  SystemMountNotAnswering: {
    at: 5,
    fires: { ...unavailable("timeout", "1 1 1 stale"), ...unavailable("ESTALE", "_ _ _ 1x10") },
    labels: { system_filesystem_mountpoint: "/nfs" },
    description: "/nfs on a does not tell its size.",
    quiet: {
      forbidden: unavailable("EACCES"),
      "not visible": unavailable("not_visible"),
      "back after three minutes": unavailable("timeout", "1 1 1 stale"),
    },
  },
  SystemMountNotMeasured: {
    at: 30,
    fires: unavailable("not_visible"),
    labels: { system_filesystem_mountpoint: "/nfs", error_type: "not_visible" },
    description: "/nfs on a is not measured (not_visible).",
    quiet: { forbidden: unavailable("EACCES"), hanging: unavailable("timeout") },
  },
  SystemCpuBusy: {
    at: 31,
    fires: cpus({ user: 0.5, steal: 0.5, idle: 0 }, { user: 0.9, steal: 0, idle: 0.1 }),
    description: "The CPUs of a are 95% busy.",
    quiet: {
      "one of two busy": cpus({ user: 1, idle: 0 }, { user: 0, idle: 1 }),
      "waiting for I/O": cpus({ user: 0.1, iowait: 0.9, idle: 0 }),
      "counters that stand still": cpus({ user: 0, idle: 0 }),
    },
  },
  SystemMemoryLow: {
    at: 15,
    fires: memory(50),
    description: "a has 5% of its memory available.",
    quiet: { "11% available": memory(110) },
  },
  SystemSwapping: {
    at: 20,
    fires: swapping(300),
    description: "a swaps 600 pages a second.",
    quiet: { "a trickle": swapping(200) },
  },
  SystemDiskSaturated: {
    at: 35,
    fires: disk(40, 1),
    labels: { system_device: "sda" },
    description: "sda on a has 40 requests in flight on average.",
    quiet: { "busy without a queue": disk(2, 1), "in bursts": disk(40, 0.3) },
  },
  SystemNetworkErrors: {
    at: 16,
    fires: { ...sendErrors(5), ...sent(100), ...sent(100_000, "eth1") },
    labels: { network_interface_name: "eth0", network_io_direction: "transmit" },
    description: "eth0 on a has 5 transmit errors a second.",
    quiet: {
      "few among many packets": { ...sendErrors(5), ...sent(100_000) },
      "nearly idle": { ...sendErrors(0.05), ...sent(1) },
    },
  },
  SystemCpuPressure: {
    at: 35,
    fires: stall("cpu", "some", 0.9),
    labels: stalled("cpu", "some"),
    description: "Some task on a waits for a CPU 90% of the time.",
    quiet: { "half the time": stall("cpu", "some", 0.5), "for I/O": stall("io", "some", 0.9) },
  },
  SystemMemoryPressure: {
    at: 12,
    fires: stall("memory", "full", 0.5),
    labels: stalled("memory", "full"),
    description: "All work on a waits for memory 50% of the time.",
    quiet: { seldom: stall("memory", "full", 0.05), "only some tasks": stall("memory", "some", 0.5) },
  },
  SystemIoPressure: {
    at: 32,
    fires: stall("io", "full", 0.9),
    labels: stalled("io", "full"),
    description: "All work on a waits for I/O 90% of the time.",
    quiet: { seldom: stall("io", "full", 0.2), "only some tasks": stall("io", "some", 0.9) },
  },
  SystemFileDescriptorsFull: {
    at: 5,
    fires: table("system_linux_file_descriptor", 950, 1000),
    description: "a uses 95% of fs.file-max.",
    quiet: { "89% used": table("system_linux_file_descriptor", 890, 1000) },
  },
  SystemConntrackFull: {
    at: 5,
    fires: table("system_linux_network_conntrack", 950, 1000),
    description: "a uses 95% of nf_conntrack_max.",
    quiet: {
      "89% used": table("system_linux_network_conntrack", 890, 1000),
      "without a limit": table("system_linux_network_conntrack", 950, 0),
    },
  },
  SystemOomKill: {
    at: 3,
    fires: { system_linux_memory_oom_kills_total: "7 7 7 8" },
    description: "a had an OOM kill in the last 15 minutes.",
    quiet: {
      "kills long ago": { system_linux_memory_oom_kills_total: 7 },
      rebooted: { system_linux_memory_oom_kills_total: "7 7 0x200" },
    },
  },
  SystemTcpRetransmits: {
    at: 16,
    fires: { ...retransmits(100), ...sent(1000), ...sent(100_000, "lo") },
    description: "a retransmits 100 segments a second.",
    quiet: {
      "few among many packets": { ...retransmits(100), ...sent(1000), ...sent(2000, "eth1") },
      "nearly idle": { ...retransmits(2), ...sent(4) },
    },
  },
  SystemExporterCollectorFailing: {
    at: 15,
    fires: { 'system_exporter_collector_success{collector="disk"}': 0 },
    labels: { collector: "disk" },
    description: "The disk collector fails on a. The status page and the log say why.",
    quiet: { "for five minutes": { 'system_exporter_collector_success{collector="disk"}': "0x5 1x200" } },
  },
  SystemExporterDown: {
    at: 7,
    fires: { up: "1 1 0x200", system_exporter_build_info: "1 1 stale" },
    description: "Prometheus cannot scrape a.",
    quiet: { up: { up: 1, system_exporter_build_info: 1 }, "another exporter": { up: 0 } },
  },
  SystemExporterAbsent: {
    at: 15,
    fires: {},
    description: "No target gives system_exporter_build_info. Check the scrape configuration or the monitor's labels.",
    quiet: { scraped: { system_exporter_build_info: 1 } },
  },
};
