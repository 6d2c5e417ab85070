import { beforeEach, describe, expect, test } from "vitest";
import { eventually } from "../support/command.js";
import type { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import { measured, only, replay, space, unavailable } from "./replay.js";

beforeEach((context) => needs(context, "linux"));

const range = (length: number) => Array.from({ length }, (_, index) => index);

test("a mapped drive that hangs is alone unavailable, and is back when it answers", async () => {
  const host = replay("windows");
  host.changeStatfs({ "N:\\": "hang" });
  const { scrape } = await host.serve("--collector.filesystem.mount-timeout=1s", "--scrape.timeout=30s");
  for (const page of [await scrape(), await scrape()]) {
    expect(page.failures()).toEqual({});
    expect(unavailable(page)).toEqual({ "N:": "timeout" });
    expect(measured(page)).toEqual(["C:", "E:", "F:", "H:"]);
  }
  // Only fixed drives are asked in the exporter's own process.
  expect(new Set(host.take("statfs"))).toEqual(new Set(["C:\\", "E:\\"]));

  host.changeStatfs({ "N:\\": { bsize: 1024, blocks: 1000, bfree: 400, bavail: 400 } });
  await eventually(async () => expect(space(await scrape(), "N:")).toEqual({ used: 614_400, free: 409_600 }));

  // A share that fails is a fault. A card that is pulled out, or a drive that is gone, is none.
  host.changeStatfs({ "N:\\": "EPERM", "H:\\": "UNKNOWN", "E:\\": "ENOENT" });
  const page = await scrape();
  expect(unavailable(page)).toEqual({ "N:": "EPERM" });
  expect(measured(page)).toEqual(["C:", "F:"]);
});

test("40 interfaces take one query, and a host with fixed drives starts nothing after its first scrape", async () => {
  const adapters = range(40).map((index) => ({ Name: `イーサネット ${index}`, ReceivedBytes: index, SentBytes: 7 }));
  const host = replay("windows", { "powershell.exe.Get-NetAdapterStatistics": JSON.stringify(adapters) });
  host.changeStatfs({ "F:\\": "ENOENT", "G:\\": "ENOENT", "H:\\": "ENOENT", "N:\\": "ENOENT" });
  const { scrape } = await host.serve("--scrape.timeout=30s");
  await scrape();
  expect(new Set(host.take("commands"))).toEqual(new Set(["node", "powershell.exe", "reg.exe"]));
  host.take("queries");

  const page = await scrape();
  expect(host.take("commands")).toEqual([]);
  expect(host.take("queries")).toEqual([
    "Get-NetAdapterStatistics",
    "Win32_PageFileUsage",
    "Win32_PerfRawData_PerfDisk_PhysicalDisk",
  ]);
  expect(
    page.by("system_network_io_bytes_total", "network_interface_name", { network_io_direction: "receive" }),
  ).toEqual(Object.fromEntries(adapters.map(({ Name, ReceivedBytes }) => [Name, ReceivedBytes])));
  // Windows gave null for these.
  expect(page.series("system_network_errors_total")).toEqual([]);
});

describe("96 CPUs in two processor groups", () => {
  const COUNTERS = "powershell.exe.Win32_PerfRawData_Counters_ProcessorInformation";
  const idleSeconds = (page: Page) => page.series("system_cpu_time_seconds_total", { cpu_mode: "idle" });

  function largeHost() {
    const key = "HKEY_LOCAL_MACHINE\\HARDWARE\\DESCRIPTION\\System\\CentralProcessor";
    const counters = (Name: string, idle: number) => ({
      Name,
      PercentUserTime: 4e7,
      PercentPrivilegedTime: 3e7,
      PercentInterruptTime: 1e7,
      PercentIdleTime: idle * 1e7,
    });
    const cpus = range(96).map((id) => counters(`${Math.floor(id / 48)},${id % 48}`, 100 + id));
    const host = replay("windows", {
      "reg.exe.CentralProcessor": `\n${range(96)
        .map((id) => `${key}\\${id}\n`)
        .join("")}`,
      "powershell.exe.Win32_Processor": JSON.stringify(
        Array(2).fill({ NumberOfCores: 24, NumberOfLogicalProcessors: 48 }),
      ),
      [COUNTERS]: JSON.stringify([counters("_Total", 1), counters("1,_Total", 1), ...cpus.reverse()]),
    });
    host.changeOs({ cpus: Array(48).fill({ times: { user: 1000, nice: 0, sys: 1000, idle: 1000, irq: 0 } }) });
    return host;
  }

  test("are all served, in order", async () => {
    const page = await largeHost().print(...only("cpu"));
    expect([page.value("system_cpu_logical_count"), page.value("system_cpu_physical_count")]).toEqual([96, 48]);
    expect(idleSeconds(page).map(({ value }) => value)).toEqual(range(96).map((id) => 100 + id));
    const modes = page.by("system_cpu_time_seconds_total", "cpu_mode", { cpu_logical_number: "95" });
    expect(modes).toEqual({ user: 4, system: 2, interrupt: 1, idle: 195 });
  });

  test.for([
    [["reg.exe"], 96, [96 * 100 + (95 * 96) / 2]],
    [["powershell.exe"], 96, []],
    [["powershell.exe", "reg.exe"], undefined, []],
  ] as const)("without %s, no sum over half is passed off as the whole", async ([missing, count, sums]) => {
    const host = largeHost();
    host.uninstall(...missing);
    const page = await host.print(...only("cpu"), "--metrics.conventions=1.44");
    expect(page.value("system_cpu_logical_count")).toBe(count);
    expect(idleSeconds(page).map(({ value }) => value)).toEqual(sums);
  });
});

describe("TCP states", () => {
  async function statesWith(words: Record<string, string>) {
    const host = replay("windows");
    host.change({ "netstat.-nao": host.answer("netstat.-nao").replace(/\w+/g, (word) => words[word] ?? word) });
    const page = await host.print(...only("connections"));
    return page.by("system_network_connections", "network_connection_state", { network_transport: "tcp" });
  }

  test("in German are all understood", async () => {
    const states = await statesWith({
      // In code page 850 the Ö is no UTF-8.
      ...{ LISTENING: "ABH\ufffdREN", ESTABLISHED: "HERGESTELLT", SYN_RECEIVED: "SYN_EMPFANGEN" },
      ...{ FIN_WAIT_1: "FIN_WARTEN_1", TIME_WAIT: "WARTEND", Local: "Lokale", State: "Status" },
    });
    expect(states).toMatchObject({
      listen: 2,
      established: 1,
      syn_received: 1,
      fin_wait_1: 1,
      time_wait: 1,
      closing: 0,
    });
  });

  test("that are not understood give no false zeros", async () => {
    const states = await statesWith({ ESTABLISHED: "STABILITA" });
    expect(states).toEqual({ listen: 2, syn_received: 1, fin_wait_1: 1, time_wait: 1 });
  });
});
