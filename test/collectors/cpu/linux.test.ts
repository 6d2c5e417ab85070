import { describe, expect, onTestFinished, test, vi } from "vitest";
import { eventually } from "../../support/command.js";
import { openHost, scrapeHost, writeFiles } from "../../support/hosts.js";
import { needs } from "../../support/programs.js";
import { hangReadsOf } from "../../support/reads.js";

const TIME = "system_cpu_time_seconds_total";
const SHARE = "system_cpu_utilization_ratio";
const stat = (...rows: string[]) => ({ "proc/stat": `cpu  0 0 0 0\n${rows.join("\n")}\nctxt 1\n` });

/** Scrapes a host once for each version of its files, `stepMs` apart on the exporter's clock. */
async function scrapesOf(versions, options = {}, stepMs = 1000) {
  const { root, scrape } = await openHost({}, { metrics: { opt_in: "system.cpu.utilization", ...options } });
  const now = performance.now.bind(performance);
  let offset = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now() + offset);
  onTestFinished(() => clock.mockRestore());
  const pages = [];
  for (const files of versions) {
    writeFiles(root, files);
    pages.push(await scrape());
    offset += stepMs;
  }
  return pages;
}

describe("CPU time", () => {
  test("is ticks / 100 by mode, with guest time left inside user and nice", async () => {
    const page = await scrapeHost(stat("cpu0 101 202 303 404 505 606 707 808 50 60"));
    expect(page.by(TIME, "cpu_mode")).toEqual({
      user: 1.01,
      nice: 2.02,
      system: 3.03,
      idle: 4.04,
      iowait: 5.05,
      interrupt: 6.06,
      softirq: 7.07,
      steal: 8.08,
    });
  });

  test("has only the modes that an old kernel counts", async () => {
    expect((await scrapeHost(stat("cpu0 100 0 200 300"))).by(TIME, "cpu_mode")).toEqual({
      user: 1,
      nice: 0,
      system: 2,
      idle: 3,
    });
  });

  test("does not dip, but follows a real reset", async () => {
    const pages = await scrapesOf(
      ["cpu0 900 0 0 1000 500", "cpu0 900 0 0 701 499", "cpu0 10 0 0 700 2"].map((row) => stat(row)),
    );
    expect(pages.map((page) => page.value(TIME, { cpu_mode: "iowait" }))).toEqual([5, 5, 0.02]);
    expect(pages.map((page) => page.value(TIME, { cpu_mode: "idle" }))).toEqual([10, 10, 7]);
  });

  test("goes on counting from where idle time fell to in a suspend", async () => {
    const pages = await scrapesOf(
      ["cpu0 10 0 5 90000", "cpu0 11 0 6 40000", "cpu0 12 0 7 40100"].map((row) => stat(row)),
    );
    expect(pages.map((page) => page.value(TIME, { cpu_mode: "idle" }))).toEqual([900, 900, 901]);
  });

  test.for([
    [
      [100, 1844674407370, 120, 121],
      [1, 1, 1.2, 1.21],
    ],
    [
      [100, 1844674407370, 1844674407390, 1844674407391],
      [1, 1, 1.2, 1.21],
    ],
  ])("does not believe the leap in steal ticks %j", async ([ticks, seconds]) => {
    const pages = await scrapesOf(ticks.map((steal) => stat(`cpu0 1 0 1 1 0 0 0 ${steal}`)));
    expect(pages.map((page) => page.value(TIME, { cpu_mode: "steal" }))).toEqual(seconds);
  });

  test("believes any step that the time between two scrapes holds", async () => {
    const pages = await scrapesOf([stat("cpu0 0 0 0 0"), stat("cpu0 0 0 0 8640000")], {}, 86_400_000);
    expect(pages[1].value(TIME, { cpu_mode: "idle" })).toBe(86_400);
  });

  test("is numbered by the name of the line, and follows CPUs that go offline", async () => {
    const pages = await scrapesOf([
      stat("cpu0 1 1 1 1", "cpu1 1 1 1 1", "cpu8 1 1 1 1"),
      stat("cpu0 2 2 2 2", "cpu8 2 2 2 2"),
    ]);
    expect(pages.map((page) => page.labelValues(TIME, "cpu_logical_number"))).toEqual([
      ["0", "1", "8"],
      ["0", "8"],
    ]);
    expect(pages.map((page) => page.value("system_cpu_logical_count"))).toEqual([3, 2]);
    expect(pages[1].failures()).toEqual({});
  });

  test("summed under 1.44, neither falls nor jumps as a CPU goes, returns and is reset", async () => {
    const versions = [
      stat("cpu0 100 0 0 1000", "cpu1 500 0 0 1000"),
      stat("cpu0 200 0 0 1000"),
      stat("cpu0 200 0 0 1000", "cpu1 600 0 0 1000"),
      stat("cpu0 200 0 0 1000", "cpu1 600 0 0 10"),
    ];
    const pages = await scrapesOf(versions, { conventions: "1.44" });
    expect(pages.map((page) => page.value(TIME, { cpu_mode: "user" }))).toEqual([6, 7, 8, 8]);
    expect(pages.map((page) => page.value(TIME, { cpu_mode: "idle" }))).toEqual([20, 20, 20, 20]);
  });

  test("a bad line costs that CPU and the count, and a repeated one is not added", async () => {
    const page = await scrapeHost(stat("cpu0 100 0 0 0", "cpu0 100 0 0 0", "cpu1 1 x 1 1", "cpu2"));
    expect(page.by(TIME, "cpu_logical_number", { cpu_mode: "user" })).toEqual({ 0: 1 });
    expect(page.value("system_cpu_logical_count")).toBeUndefined();
  });

  test("is read to the end of a file that is longer than any buffer", async () => {
    const page = await scrapeHost({ "proc/stat": `cpu0 1 1 1 1\nintr 5${" 0".repeat(200_000)}\nctxt 77\n` });
    expect(page.value("system_cpu_context_switches_total")).toBe(77);
  });
});

describe("CPU utilization", () => {
  test("does not count guest time twice, and is absent at first", async () => {
    const [first, second] = await scrapesOf([stat("cpu0 0 0 0 0 0 0 0 0 0 0"), stat("cpu0 60 0 0 40 0 0 0 0 50 0")]);
    expect(first.series(SHARE)).toEqual([]);
    expect(second.by(SHARE, "cpu_mode")).toMatchObject({ user: 0.6, idle: 0.4, system: 0 });
  });

  test("is absent where a sandbox's counters stand still", async () => {
    const pages = await scrapesOf([stat("cpu0 0 0 0 0 0 0 0 0 0 0"), stat("cpu0 0 0 0 0 0 0 0 0 0 0")]);
    expect(pages[1].series(SHARE)).toEqual([]);
  });

  test("keeps its window when a second scraper comes right after the first", async () => {
    const { root, scrape } = await openHost(stat("cpu0 0 0 0 0"), { metrics: { opt_in: "*" } });
    const clock = vi.spyOn(performance, "now").mockReturnValue(0);
    onTestFinished(() => clock.mockRestore());
    await scrape();
    clock.mockReturnValue(1000);
    writeFiles(root, stat("cpu0 49 0 0 50"));
    await scrape();
    clock.mockReturnValue(1010);
    writeFiles(root, stat("cpu0 50 0 0 50"));
    expect((await scrape()).value(SHARE, { cpu_mode: "user" })).toBe(0.5);
  });
});

describe("cores and clock rates", () => {
  const cpuinfo = [
    [0, 0],
    [0, 0],
    [1, 0],
    [1, 1],
  ].map(([socket, core], id) => `processor\t: ${id}\nphysical id\t: ${socket}\ncore id\t\t: ${core}\n\n`);

  test("cores come from sysfs, else from cpuinfo, else are absent", async () => {
    const count = async (files) => (await scrapeHost(files)).value("system_cpu_physical_count");
    expect(await count({})).toBe(2);
    expect(await count({ "sys/devices": null, "proc/cpuinfo": cpuinfo.join("") })).toBe(3);
    expect(
      await count({ "sys/devices": null, "proc/cpuinfo": "processor\t: 0\nBogoMIPS\t: 50.00\n\n" }),
    ).toBeUndefined();
  });

  test("cores whose ids repeat within a package are told apart by their threads", async () => {
    const ids = [0, 1, 2, 3, 4, 5, 6, 7];
    const topology = ids.flatMap((id) =>
      Object.entries({ physical_package_id: 0, core_id: id % 4, thread_siblings_list: id }).map(([file, value]) => [
        `sys/devices/system/cpu/cpu${id}/topology/${file}`,
        `${value}\n`,
      ]),
    );
    const page = await scrapeHost({ ...stat(...ids.map((id) => `cpu${id} 1 1 1 1`)), ...Object.fromEntries(topology) });
    expect(page.value("system_cpu_physical_count")).toBe(8);
  });

  test("an unknown clock rate is left out, and one that appears later is found", async () => {
    const file = (id) => `sys/devices/system/cpu/cpu${id}/cpufreq/scaling_cur_freq`;
    const { root, scrape } = await openHost({ [file(1)]: "<unknown>\n", [file(2)]: "0\n", [file(3)]: null });
    const page = await scrape();
    expect(page.by("system_cpu_frequency_hertz", "cpu_logical_number")).toEqual({ 0: 2.4e9 });
    expect(page.failures()).toEqual({});
    writeFiles(root, { [file(3)]: "800000\n" });
    expect((await scrape()).value("system_cpu_frequency_hertz", { cpu_logical_number: "3" })).toBe(8e8);
  });
});

test("a CPU whose clock rate hangs costs no other", async (context) => {
  needs(context, "mkfifo");
  const file = "sys/devices/system/cpu/cpu1/cpufreq/scaling_cur_freq";
  const collectors = { disable_defaults: true, cpufreq: { enabled: true } };
  const { root, scrape } = await openHost({}, { collectors, scrape: { timeout: "500ms" } });
  hangReadsOf(`${root}/${file}`);
  await eventually(async () => {
    const page = await scrape();
    expect(page.labelValues("system_cpu_frequency_hertz", "cpu_logical_number")).toEqual(["0", "2", "3"]);
    expect(page.failures()).toEqual({ cpufreq: "timeout" });
  });
});

test("a CPU with limits but no current rate has its limits", async () => {
  const folder = "sys/devices/system/cpu/cpu0/cpufreq";
  const files = { [`${folder}/scaling_cur_freq`]: null, [`${folder}/scaling_max_freq`]: "3000000\n" };
  const page = await scrapeHost(files, { metrics: { conventions: "node" } });
  expect(page.value("node_cpu_scaling_frequency_max_hertz", { cpu: "0" })).toBe(3e9);
  expect(page.value("node_cpu_scaling_frequency_hertz", { cpu: "0" })).toBeUndefined();
});
