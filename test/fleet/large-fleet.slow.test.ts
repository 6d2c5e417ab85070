// Prometheus's limit is on the points that a query holds: series times steps, however many samples lie behind each.
// So every series has just two samples, and the windows are long enough for each step to see them.
import { createWriteStream } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { expect, test } from "vitest";
import { launch, run } from "../support/command.js";
import { fixture, tempFolder } from "../support/hosts.js";
import { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import { startPrometheus } from "../support/prometheus.js";
import { DASHBOARD, PANEL_TARGETS, withVariables } from "./monitoring-files.js";
import { sickHost } from "./sick-host.js";

const [HOSTS, CPUS, MOUNTS] = [500, 64, 10];
const [START, STEP, STEPS] = [1_700_000_000, 15, 721];
const END = START + STEP * (STEPS - 1);
const MODES = ["user", "nice", "system", "idle", "iowait", "interrupt", "softirq", "steal"];

type Sample = Page["samples"][number];
const times = <T>(count: number, make: (at: number) => T) => Array.from({ length: count }, (_, at) => make(at));

/** One host's series that the dashboard names: those of real pages, grown to its size. */
function hostSeries(pages: string[]): Sample[] {
  const named = new Set(PANEL_TARGETS.flatMap(({ expr }) => expr.match(/\w+/g) ?? []));
  const byKey = new Map<string, Sample>();
  for (const sample of pages.flatMap((page) => new Page(page).samples)) {
    const key = JSON.stringify([sample.name, sample.labels]);
    if (named.has(sample.name) && !sample.name.startsWith("system_cpu_") && !byKey.has(key)) byKey.set(key, sample);
  }
  const grown = [...byKey.values()].flatMap((sample) =>
    sample.name.startsWith("system_filesystem_")
      ? times(MOUNTS, (at) => ({ ...sample, labels: { ...sample.labels, system_filesystem_mountpoint: `/${at}` } }))
      : [sample],
  );
  const cpus = times(CPUS, (cpu) =>
    MODES.map((cpu_mode) => ({
      name: "system_cpu_time_seconds_total",
      labels: { cpu_logical_number: String(cpu), cpu_mode },
      value: 1000,
    })),
  );
  const gauges = { up: 1, system_cpu_logical_count: CPUS, system_linux_clock_synchronized: 1 };
  const clock = { system_linux_clock_offset_seconds: 0, system_linux_clock_max_error_seconds: 0.1 };
  const plain = Object.entries({ ...gauges, ...clock }).map(([name, value]) => ({ name, labels: {}, value }));
  const distinct = new Map(grown.map((sample) => [JSON.stringify([sample.name, sample.labels]), sample]));
  return [...distinct.values(), ...cpus.flat(), ...plain];
}

function* openMetrics(series: Sample[]) {
  const lines = series.map(({ name, labels, value }) => {
    const pairs = Object.entries(labels).map(([key, text]) => `${key}=${JSON.stringify(text)},`);
    return { head: `${name}{${pairs.join("")}`, value, later: name.endsWith("_total") ? value + 5 : value };
  });
  for (let host = 0; host < HOSTS; host++) {
    const target = `cluster="c${host % 2}",job="hosts",instance="n${host}"}`;
    yield lines
      .map(({ head, value, later }) => `${head}${target} ${value} ${START - 60}\n${head}${target} ${later} ${START}\n`)
      .join("");
  }
  yield "# EOF\n";
}

test("every query of the dashboard answers for 500 hosts of 64 CPUs, over 3 hours at a step of 15 s", {
  timeout: 600_000,
}, async (context) => {
  needs(context, "linux", "prometheus", "promtool");
  const sick = await sickHost(context);
  const printed = await Promise.all([
    run(["print", `--path.rootfs=${fixture("server")}`]),
    run(["print", ...sick.args]),
  ]);
  const [source, data] = [join(tempFolder(), "fleet.om"), tempFolder()];
  await pipeline(openMetrics(hostSeries(printed.map(({ stdout }) => stdout))), createWriteStream(source));
  const backfill = await launch(["promtool", "tsdb", "create-blocks-from", "openmetrics", source, data]).ended;
  expect(backfill.code, backfill.stderr).toBe(0);

  const flags = ["--query.lookback-delta=4h", "--storage.tsdb.retention.time=100y"];
  const { api } = await startPrometheus({}, "prometheus", { data, flags });
  async function ask(expr: string, instant = false, cluster = ".*") {
    const query = withVariables(expr, { cluster, job: "hosts", instance: "n7", __rate_interval: "4h" });
    const range = { start: `${START}`, end: `${END}`, step: `${STEP}` };
    return (await (instant ? api("query", { query, time: `${END}` }) : api("query_range", { query, ...range }))).result;
  }

  for (const { expr, instant } of PANEL_TARGETS) {
    const series = await ask(expr, instant);
    const points = series.reduce((sum, { values = [0] }) => sum + values.length, 0);
    expect(points, expr).toBeGreaterThanOrEqual(instant ? 1 : STEPS);
  }
  for (const { expr } of DASHBOARD.panels.find(({ title }) => title === "Hosts").targets) {
    const rows = [(await ask(expr, true)).length, (await ask(expr, true, "c0")).length];
    expect(rows, expr).toEqual([HOSTS, HOSTS / 2]);
  }
  // The data is large enough to reach the limit: three modes of the eight do.
  const tooMuch = 'sum(system_cpu_time_seconds_total{cpu_mode=~"user|system|idle"})';
  await expect(ask(tooMuch)).rejects.toThrow("too many samples");
});
