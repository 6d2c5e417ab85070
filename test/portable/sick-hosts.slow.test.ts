import { type ChildProcess, exec, execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { open } from "node:fs/promises";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { Commands } from "../../src/host/commands.js";
import { COMMAND, eventually, launch, serve } from "../support/command.js";
import { tempFolder } from "../support/hosts.js";
import type { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import { childrenOf, descendantsOf, sandbox, startedBy } from "../support/sandbox.js";
import { EVERYTHING, replay } from "./replay.js";

beforeEach((context) => needs(context, "linux", "pgrep"));

const hostMetrics = (page: Page) => page.names().filter((name) => /^system_(?!exporter)/.test(name));
const isAlive = (pid: number) => existsSync(`/proc/${pid}/exe`);
const FROM_NODE = [
  "system_uptime_seconds",
  "system_cpu_time_seconds_total",
  "system_cpu_logical_count",
  "system_memory_usage_bytes",
  "system_memory_utilization_ratio",
  "system_memory_limit_bytes",
];

describe("a missing command gives no zeros", () => {
  test("on macOS", async () => {
    const host = replay("macos");
    host.uninstall("sw_vers", "sysctl", "vm_stat", "ioreg", "mount", "df", "netstat", "ps");
    const page = await host.print(...EVERYTHING);
    expect(hostMetrics(page).filter((name) => !name.includes("load"))).toEqual(FROM_NODE);
    expect(page.labelValues("system_memory_usage_bytes", "system_memory_state")).toEqual(["free"]);
    expect(page.series("target_info")[0].labels.os_description).toBe("Darwin 24.3.0");
    expect(page.failures()).toEqual({
      disk: "no_data",
      filesystem: "ENOENT",
      network: "ENOENT",
      connections: "no_data",
      processes: "no_data",
    });
  });

  test.for(["is missing", "answers with errors"])("on Windows, where PowerShell %s", async (fault) => {
    const host = replay("windows");
    host.uninstall("netstat");
    if (fault === "is missing") host.uninstall("powershell.exe");
    const classes = "Win32_PageFileUsage Win32_Processor Win32_logicaldisk Win32_Process Win32_NetworkAdapter";
    for (const name of `${classes} DiskReadsPersec DiskReadBytesPersec Get-NetAdapterStatistics`.split(" "))
      host.change({ [`powershell.exe.${name}`]: "Get-CimInstance : Access denied\nAt line:1 char:1\n" });
    const page = await host.print(...EVERYTHING);
    expect(hostMetrics(page)).toEqual(FROM_NODE);
    expect(page.failures()).toEqual(
      Object.fromEntries(
        ["disk", "filesystem", "network", "connections", "processes"].map((name) => [name, "no_data"]),
      ),
    );
  });

  test("on FreeBSD, without df and sysctl, and where ps lists only one terminal's processes", async () => {
    const host = replay("freebsd", { "ps.pcpu": null, "ps.stat,": "PID\n9 1 10 10 0 00:01 R pts/0 root ps\n" });
    host.uninstall("df", "sysctl");
    const page = await host.print();
    expect(page.labelValues("system_memory_usage_bytes", "system_memory_state")).toEqual(["free"]);
    expect(page.series("system_filesystem_usage_bytes")).toEqual([]);
    expect(page.series("system_exporter_filesystem_unavailable", { error_type: "ENOENT" })).toHaveLength(3);
    expect(page.failures()).toEqual({ processes: "no_data" });
  });
});

describe("disk counters never fall", () => {
  const DISK = ["--collector.disable-defaults", "--collector.disk", "--scrape.timeout=30s"];
  const writes = (page: Page) => page.value("system_disk_operations_total", { disk_io_direction: "write" });
  const reads = (page: Page) => page.value("system_disk_operations_total", { disk_io_direction: "read" });

  test("when a disk is ejected on macOS, or ioreg fails for a while", async () => {
    const host = replay("macos");
    const { scrape } = await host.serve(...DISK);
    const [first] = host.answer("ioreg.IOBlockStorageDriver").split("\n\n");
    expect(writes(await scrape())).toBe(7030);

    // systeminformation keeps an answer for half a second.
    host.change({ "ioreg.IOBlockStorageDriver": "" });
    await eventually(async () => expect(writes(await scrape())).toBeUndefined());
    host.change({ "ioreg.IOBlockStorageDriver": `${first}\n` });
    await eventually(async () => expect(writes(await scrape())).toBe(7030));
    host.change({ "ioreg.IOBlockStorageDriver": `${first.replace("=7000,", "=7005,")}\n` });
    await eventually(async () => expect(writes(await scrape())).toBe(7035));
  });

  test("when Windows's 32-bit count of operations wraps", async () => {
    const host = replay("windows");
    const { scrape } = await host.serve(...DISK);
    expect(reads(await scrape())).toBe(4_294_967_000);
    host.change({ "powershell.exe.DiskReadsPersec": '{"DiskReadsPersec": 200, "DiskWritesPersec": 52001}' });
    const page = await eventually(async () => {
      const page = await scrape();
      expect(writes(page)).toBe(52_001);
      return page;
    });
    expect(reads(page)).toBe(4_294_967_000);
  });
});

describe("a command that hangs", () => {
  test.for([
    ["macos", "netstat.-ibdn", "network"],
    ["macos", "ps.pcpu", "processes"],
    ["windows", "powershell.exe.Win32_logicaldisk", "filesystem"],
  ] as const)("on %s (%s) is not started again, and ends with the exporter", async ([system, answer, collector]) => {
    const host = replay(system);
    host.hang(answer);
    const only = ["--collector.disable-defaults", "--collector.uptime", `--collector.${collector}`];
    const { child, scrape, ended } = await host.serve(...only, "--scrape.timeout=2s");
    const pid = child.pid as number;

    expect((await scrape()).failures()).toEqual({ [collector]: "timeout" });
    const children = await eventually(() => {
      expect(childrenOf(pid)).toHaveLength(system === "windows" ? 4 : 1);
      return childrenOf(pid);
    });
    // A shell that does not exec its command leaves it behind.
    const descendants = descendantsOf(pid);
    onTestFinished(() => {
      for (const left of descendants.filter(isAlive)) process.kill(left, "SIGKILL");
    });
    for (let count = 0; count < 10; count++) expect((await scrape()).value("system_uptime_seconds")).toBeGreaterThan(0);
    expect(childrenOf(pid)).toEqual(children);

    child.kill("SIGTERM");
    expect((await ended).code).toBe(0);
    await eventually(() => expect(children.filter(isAlive)).toEqual([]));
  });

  test("while counting cores does not cost CPU time", async () => {
    const host = replay("windows");
    host.hang("powershell.exe.Win32_Processor");
    const { child, ended, scrape } = await host.serve(
      "--collector.disable-defaults",
      "--collector.cpu",
      "--scrape.timeout=4s",
    );
    for (const page of [await scrape(), await scrape()]) {
      expect(hostMetrics(page)).toEqual(["system_cpu_time_seconds_total", "system_cpu_logical_count"]);
    }
    child.kill("SIGTERM");
    await ended;
  });

  test("is killed past the limit, and what it had written is not used", async () => {
    const commands = new Commands(200);
    await expect(commands.run("sh", "-c", "echo half; exec sleep 600")).rejects.toMatchObject({ code: "timeout" });
  });

  test("in a pipeline keeps its call pending after the shell is killed, so that it is not started again", async () => {
    const fifo = `${tempFolder()}/fifo`;
    execFileSync("mkfifo", [fifo]);
    let shell: ChildProcess | undefined;
    let settled = false;
    const call = new Commands(2000)
      .watch(() => new Promise((resolve) => (shell = exec(`cat ${fifo} | cat`, resolve))))
      .finally(() => (settled = true));
    const pipe = await open(fifo, "w");
    await eventually(() => expect(shell?.signalCode).toBe("SIGKILL"));
    expect(settled).toBe(false);
    await Promise.all([expect(call).rejects.toMatchObject({ code: "timeout" }), pipe.close()]);
  });

  test("is killed on closing, but the application's own children are not", async () => {
    const commands = new Commands();
    const hung = commands.run("sleep", "600");
    const own = launch(["sleep", "600"]).child;
    await new Promise((resolve) => own.once("spawn", resolve));
    commands.close();
    await expect(hung).rejects.toThrow("was killed");
    expect(own.killed).toBe(false);
  });
});

test("a dead mount hides no other, keeps one df, and is back when it answers", async (context) => {
  needs(context, "the right to make namespaces", "FUSE");
  const box = await sandbox();
  const [dead, healthy] = [await box.fuse("dead"), await box.fuse("healthy")];
  const flags = ["--platform=portable", "--collector.disable-defaults", "--collector.filesystem"];
  const { child, scrape } = await serve([...flags, "--collector.filesystem.mount-timeout=3s"], {
    command: [...box.enter, ...COMMAND],
  });
  const pid = await startedBy(child);
  const measured = (page: Page) => page.labelValues("system_filesystem_usage_bytes", "system_filesystem_mountpoint");
  const unavailable = (page: Page) => page.by("system_exporter_filesystem_unavailable", "system_filesystem_mountpoint");
  expect(measured(await scrape())).toEqual(expect.arrayContaining([dead.path, healthy.path]));

  dead.hang();
  onTestFinished(dead.crash);
  for (let count = 0; count < 5; count++) {
    const page = await scrape();
    expect(unavailable(page)).toMatchObject({ [dead.path]: 1 });
    expect(measured(page)).toContain(healthy.path);
    expect(measured(page)).not.toContain(dead.path);
  }
  expect(childrenOf(pid)).toHaveLength(1);

  dead.revive();
  await eventually(async () => expect(measured(await scrape())).toContain(dead.path));
});
