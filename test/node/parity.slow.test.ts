/** Debian's node_exporter 1.5 and the built command, side by side with the same flags. */
import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { eventually, launch, serve } from "../support/command.js";
import { fixture, tempFolder, tempHost, writeFiles } from "../support/hosts.js";
import { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import { freePort } from "../support/prometheus.js";
import { NODE_FILES } from "./host.js";

const COLLECTORS =
  `cpu cpufreq stat loadavg meminfo vmstat diskstats filesystem netdev netclass netstat sockstat softnet
  pressure filefd conntrack entropy processes uname os time textfile`.split(/\s+/);

const FLAGS = [
  "--collector.disable-defaults",
  ...COLLECTORS.map((name) => `--collector.${name}`),
  "--web.disable-exporter-metrics",
  // Debian changes these defaults, so both are told the same.
  "--collector.filesystem.mount-points-exclude=^/(dev|proc|sys|snap|tmp/.+)($|/)",
  "--collector.netdev.device-exclude=^$",
  "--collector.diskstats.device-exclude=^(z?ram|loop|sda|nvme0n1p)\\d+$",
  // We always do: an unknown speed is not -125000 bytes a second.
  "--collector.netclass.ignore-invalid-speed",
];

/** Metrics that today's node_exporter has and 1.5 lacks. values.test.ts checks their values. */
const NEWER_METRICS = {
  node_cpu_scaling_governor: "added in 1.6",
  node_softnet_backlog_len: "added after 1.5",
  node_softnet_cpu_collision_total: "added after 1.5",
  node_softnet_flow_limit_count_total: "added after 1.5",
  node_softnet_received_rps_total: "added after 1.5",
  node_netstat_TcpExt_TCPOFOQueue: "a default field since 1.8",
  node_os_support_end_timestamp_seconds: "added in 1.8",
  node_cpu_online: "added in 1.9",
  node_filesystem_mount_info: "added in 1.9",
  node_netstat_TcpExt_TCPRcvQDrop: "a default field since 1.9",
  node_pressure_irq_stalled_seconds_total: "added in 1.9",
  node_cpu_frequency_avg_hertz: "added after 1.9",
};

/** Labels that are not compared, by metric. */
const OTHER_LABELS: Record<string, Record<string, string>> = {
  node_network_info: { adminstate: "added in 1.6" },
  node_filesystem_device_error: { device_error: "added in 1.8" },
  node_filesystem_readonly: { device_error: "added in 1.8" },
  node_disk_info: { rotational: "added in 1.9", serial: "SCSI_IDENT_SERIAL comes first since 1.6" },
  node_exporter_build_info: Object.fromEntries(
    ["version", "branch", "revision", "goarch", "goos", "goversion"].map((label) => [label, "it describes the build"]),
  ),
};

interface Differences {
  /** Series that are not compared, each with the reason. */
  readonly skip?: [RegExp, string][];
  /** How far a value may lie outside node_exporter's two. */
  readonly slack?: [RegExp, number][];
}

/** By name and labels. To Prometheus an empty label is no label. */
function seriesOf(page: Page, skip: Differences["skip"] = []) {
  const series = page.samples
    .filter(({ name }) => name.startsWith("node_") || name.startsWith("backup_"))
    .map(({ name, labels, value }): [string, number] => {
      const kept = Object.entries(labels).filter(([label, text]) => text !== "" && !OTHER_LABELS[name]?.[label]);
      const pairs = kept.sort().map(([label, text]) => `${label}=${text}`);
      return [
        `${name}{${pairs}} ${page.types.get(name)}`,
        name === "node_scrape_collector_duration_seconds" ? 0 : value,
      ];
    });
  return new Map(
    series.filter(([key]) => !(key.split("{")[0] in NEWER_METRICS || skip.some(([which]) => which.test(key)))),
  );
}

/**
 * Reads theirs, ours and theirs again. A gauge can leave and return between two readings, so this goes on until each
 * series that both of theirs have has once lain between them, and each of ours has once been among theirs.
 */
async function compare(flags: string[], { skip, slack = [] }: Differences = {}, theirFlags: string[] = []) {
  const address = `127.0.0.1:${await freePort()}`;
  launch(["prometheus-node-exporter", `--web.listen-address=${address}`, ...FLAGS, ...flags, ...theirFlags]);
  const theirs = async () => seriesOf(new Page(await (await fetch(`http://${address}/metrics`)).text()), skip);
  const ours = await serve(["--metrics.conventions=node", ...FLAGS, ...flags]);
  await eventually(theirs);

  const agreed = new Set<string>();
  await eventually(async () => {
    const [before, between, after] = [await theirs(), seriesOf(await ours.scrape(), skip), await theirs()];
    const faults: string[] = [];
    for (const key of new Set([...before.keys(), ...between.keys()])) {
      const [first = Number.NaN, value = Number.NaN, last = Number.NaN] = [before, between, after].map((one) =>
        one.get(key),
      );
      // Go multiplies by 0.001 where we divide by 1000, and its clock is finer than a millisecond.
      const margin = (slack.find(([which]) => which.test(key))?.[1] ?? 0) + Math.abs(value) * 1e-12;
      if (value >= Math.min(first, last) - margin && value <= Math.max(first, last) + margin) agreed.add(key);
      if (!agreed.has(key)) faults.push(`${key}: theirs ${first} and ${last}, ours ${value}`);
    }
    expect(faults).toEqual([]);
  });
  return [...agreed];
}

function onFixture(root: string) {
  const paths = { rootfs: "", procfs: "/proc", sysfs: "/sys", "udev.data": "/run/udev/data" };
  return [
    ...Object.entries(paths).map(([name, path]) => `--path.${name}=${root}${path}`),
    `--collector.textfile.directory=${root}/textfiles`,
    // Netlink would answer for this machine.
    "--no-collector.netdev.netlink",
  ];
}

const ON_FIXTURES: [RegExp, string][] = [
  [/^node_uname_info/, "under a host root we give the name in its etc/hostname; node_exporter gives its own"],
  [/^node_network_receive_nohandler_total/, "node_exporter has it only from netlink; this machine's test compares it"],
];

test("the server fixture", async (context) => {
  needs(context, "linux", "prometheus-node-exporter");
  const root = tempHost({
    ...NODE_FILES,
    "textfiles/backup.prom": '# TYPE backup_runs_total counter\nbackup_runs_total{job_name="db"} 12\n',
    "textfiles/broken.prom": "backup_size {\n",
  });
  const compared = await compare(onFixture(root), { skip: ON_FIXTURES });
  expect(compared).toContain("node_cpu_core_throttles_total{core=1,package=0} counter");
  expect(compared.length).toBeGreaterThan(350);
});

test("the sandbox fixture", async (context) => {
  needs(context, "linux", "prometheus-node-exporter");
  const root = tempFolder();
  cpSync(fixture("sandbox"), root, { recursive: true });
  writeFiles(root, {
    "sys/kernel/notes": "",
    "textfiles/README": "",
    "proc/1/mounts": "none / overlay rw 0 0\n",
    "proc/1/task/1/comm": "app\n",
  });
  const compared = await compare(onFixture(root), {
    skip: [
      ...ON_FIXTURES,
      [/^node_procs_(running|blocked)/, "node_exporter gives 0 for a line that the host lacks"],
      [
        /^node_processes_(pids|state|threads_state)|collector=processes/,
        "node_exporter gives up where there is no threads-max",
      ],
    ],
  });
  expect(compared).toContain("node_memory_MemAvailable_bytes{} gauge");
});

test("this machine", async (context) => {
  needs(context, "linux", "prometheus-node-exporter");
  const compared = await compare(
    [
      `--collector.textfile.directory=${tempFolder()}`,
      "--collector.filesystem.fs-types-exclude=^(autofs|nsfs|overlay)$",
    ],
    {
      // Each exporter counts its own running threads and open files.
      slack: [[/^node_(procs_running|processes_(threads_)?state|filefd_allocated)/, 4]],
    },
  );
  expect(compared).toContain("node_network_receive_nohandler_total{device=lo} counter");
  expect(compared.length).toBeGreaterThan(200);
});
