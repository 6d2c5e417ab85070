/** node_exporter 1.11 and the built command, side by side with the same flags. */
import { cpSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { eventually, launch, serve } from "../support/command.js";
import { fixture, tempFolder, tempHost, writeFiles } from "../support/hosts.js";
import { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import { freePort } from "../support/prometheus.js";
import { agreement, type Differences, readOnlyMounts } from "./agreement.js";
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

/** Reads theirs, ours and theirs again, until every series has agreed. */
async function compare(flags: string[], differences: Differences) {
  const address = `127.0.0.1:${await freePort()}`;
  const { child, output } = launch(["prometheus-node-exporter", `--web.listen-address=${address}`, ...FLAGS, ...flags]);
  const theirs = async () => new Page(await (await fetch(`http://${address}/metrics`)).text());
  const ours = await serve(["--metrics.conventions=node", ...FLAGS, ...flags]);
  await eventually(() => child.exitCode ?? theirs());
  expect(child.exitCode, output.stderr).toBeNull();

  const { agreed, faultsOf } = agreement({
    ...differences,
    labels: [[/^node_disk_info rotational/, "node_exporter says 0 unless it can read some thirty files of the queue"]],
  });
  await eventually(async () => {
    const faults = faultsOf(await theirs(), await ours.scrape(), await theirs());
    expect(faults, /level=ERROR.*/.exec(output.stderr)?.[0]).toEqual([]);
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
    "sys/devices/system/cpu/offline": "\n",
    "textfiles/backup.prom": '# TYPE backup_runs_total counter\nbackup_runs_total{job_name="db"} 12\n',
    "textfiles/broken.prom": "backup_size {\n",
  });
  const compared = await compare(onFixture(root), {
    skip: [
      ...ON_FIXTURES,
      [/^node_textfile_mtime.*broken/, "a faulty line costs us only that line, so the file has a time"],
      ...readOnlyMounts(readFileSync(`${root}/proc/1/mountinfo`, "utf8")),
    ],
  });
  expect(compared).toContain("node_cpu_core_throttles_total{core=1,package=0} counter");
  expect(compared.length).toBeGreaterThan(350);
});

test("the sandbox fixture", async (context) => {
  needs(context, "linux", "prometheus-node-exporter");
  const root = tempFolder();
  cpSync(fixture("sandbox"), root, { recursive: true });
  writeFiles(root, {
    // node_exporter crashes where there is no CPU's folder.
    "sys/devices/system/cpu/cpu0/uevent": "",
    "sys/devices/system/cpu/offline": "\n",
    "textfiles/README": "",
    "proc/1/task/1/comm": "app\n",
  });
  const compared = await compare(onFixture(root), {
    skip: [
      ...ON_FIXTURES,
      [
        /^node_memory_MemAvailable/,
        "it is more than MemTotal here, and we serve no part that is larger than its whole",
      ],
      [/^node_procs_(running|blocked)/, "node_exporter gives 0 for a line that the host lacks"],
      [
        /^node_processes_(pids|state|threads_state)|collector=processes/,
        "node_exporter gives up where there is no threads-max",
      ],
    ],
  });
  expect(compared).toContain("node_memory_MemTotal_bytes{} gauge");
});

test("this machine", async (context) => {
  needs(context, "linux", "prometheus-node-exporter");
  const compared = await compare(
    [
      `--collector.textfile.directory=${tempFolder()}`,
      "--collector.filesystem.fs-types-exclude=^(autofs|nsfs|overlay)$",
    ],
    {
      skip: readOnlyMounts(readFileSync("/proc/1/mountinfo", "utf8")),
      // Each exporter counts its own running threads and open files.
      slack: [[/^node_(procs_running|processes_(threads_)?state|filefd_allocated)/, 4]],
    },
  );
  expect(compared).toContain("node_network_receive_nohandler_total{device=lo} counter");
  expect(compared.length).toBeGreaterThan(200);
});
