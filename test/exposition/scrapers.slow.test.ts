// What is expected is worked out here, from the two specifications, and shares no code with the exporter:
// https://opentelemetry.io/docs/specs/otel/compatibility/prometheus_and_openmetrics/
// https://prometheus.io/docs/instrumenting/escaping_schemes/
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import fc from "fast-check";
import { Histogram, Registry } from "prom-client";
import { expect, onTestFinished, test } from "vitest";
import { eventually, launch, run } from "../support/command.js";
import { collectorOf } from "../support/custom.js";
import { fixture, openExporter, tempFolder } from "../support/hosts.js";
import { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import { freePort, startPrometheus } from "../support/prometheus.js";

const STRATEGIES = [
  "UnderscoreEscapingWithSuffixes",
  "UnderscoreEscapingWithoutSuffixes",
  "NoUTF8EscapingWithSuffixes",
  "NoTranslation",
] as const;
const SCHEMES = ["allow-utf-8", "underscores", "dots", "values"];
const PROTOCOLS = ["OpenMetricsText1.0.0", "PrometheusText1.0.0"];
const WORDS = { s: "seconds", ms: "milliseconds", By: "bytes", Hz: "hertz", Cel: "celsius", "%": "percent" };
const ELECTRIC = { V: "volts", A: "amperes", W: "watts", J: "joules" };

interface Metric {
  name: string;
  instrument: string;
  unit: string;
}

function translated({ name, instrument, unit }: Metric, strategy: string) {
  const [main, per] = unit.replace(/\{.*?\}/g, "").split("/");
  const word = main === "1" ? instrument === "gauge" && !per && "ratio" : ({ ...WORDS, ...ELECTRIC }[main] ?? main);
  const suffixes = strategy.endsWith("WithSuffixes")
    ? [word, per && `per_${{ s: "second" }[per]}`, instrument === "counter" && "total"].filter(Boolean)
    : [];
  if (strategy.startsWith("No")) {
    // Of a name that ends in its own suffix, the unit is left as it is, and the type is joined anew.
    const stem = suffixes.length > 0 ? name.replace(new RegExp(`[._]${suffixes.at(-1)}$`), "") : name;
    if (stem !== name && suffixes.at(-1) === word && word !== "ratio") return name;
    return [stem, ...suffixes.filter((suffix) => suffix !== word || !stem.endsWith(word))].join("_");
  }
  const words = name.split(/[^a-zA-Z0-9:]+/).filter((one) => one !== "total" || !suffixes.includes("total"));
  return [...words, ...suffixes.filter((suffix) => !words.includes(suffix))].join("_").replace(/^(?=\d)/, "_");
}

function escaped(name: string, scheme: string, isLabel = false) {
  const isValid = (c: string, at: number) => /[a-zA-Z_]/.test(c) || (c === ":" && !isLabel) || (/\d/.test(c) && at > 0);
  const characters = [...name];
  if (scheme === "allow-utf-8" || characters.every(isValid)) return name;
  const spell = {
    underscores: (c: string, at: number) => (isValid(c, at) ? c : "_"),
    dots: (c: string, at: number) => (c === "." ? "_dot_" : c !== "_" && isValid(c, at) ? c : "__"),
    values: (c: string, at: number) => (c === "_" ? "__" : isValid(c, at) ? c : `_${c.codePointAt(0).toString(16)}_`),
  }[scheme];
  return (scheme === "values" ? "U__" : "") + characters.map(spell).join("");
}

function labelOf(key: string, strategy: string, scheme: string) {
  if (strategy.startsWith("No")) return escaped(key, scheme, true).replace(/^(?=__)/, "key_");
  return key.replace(/[^a-zA-Z0-9]+/g, "_").replace(/^(?=\d)/, "key_");
}

const piece = fc.constantFrom(...'ab9._-:/ "\\\n\r\t{}=,#é区😀'.match(/./gsu));
const text = fc.string({ unit: piece, maxLength: 5 });
/** The number in each name keeps it from all others under every translation. */
const RANDOM = fc
  .sample(
    fc.record({
      around: fc.tuple(text, text, text, text),
      instrument: fc.constantFrom("counter", "updowncounter", "gauge"),
      unit: fc.constantFrom(...Object.keys(WORDS), "", "1", "By/s", "{x}", "{x}/s", "furlong"),
      value: text.map((value) => `v${value}`),
    }),
    { seed: 9464, numRuns: 150 },
  )
  .map(({ around: [a, b, c, d], ...rest }, at) => ({ ...rest, name: `${a}r${at}r${b}z`, key: `${c}k${d}` }));

/** One server with a path for each strategy: the fixture host, the random metrics, and what is meant to clash. */
async function serveStrategies() {
  const registry = new Registry(Registry.OPENMETRICS_CONTENT_TYPE as never);
  new Histogram({
    name: "shop_wait",
    help: "Waits.",
    buckets: [1],
    enableExemplars: true,
    registers: [registry],
  }).observe({ value: 0.5, exemplarLabels: { "trace.id": "a" } });
  const directory = tempFolder({ "a.prom": '{"job.runs","job.name"="x"} 4\n' });
  const exporters = new Map();
  for (const translation of STRATEGIES) {
    const twins = translation.startsWith("No") ? ["twin.a", "twin-a", "twin/a", "twin_a"] : ["twin.a"];
    const { exporter } = await openExporter({
      platform: "linux",
      path: { rootfs: fixture("server") },
      metrics: { translation, conventions: "1.34,1.44", opt_in: "*", exclude: "system.cpu.utilization" },
      collectors: { textfile: { directory } },
      web: { max_requests: 0 },
      scrape: { timeout: "60s" },
      registries: [registry],
      customCollectors: [
        ...RANDOM.map(({ key, value, ...metric }, at) => collectorOf(metric, [[at, { [key]: value }]], `r${at}`)),
        ...twins.map((name) =>
          collectorOf({ name }, [[1, { "k.k": "1", "k-k": "2", __name__: "n", "\0": "z" }]], name),
        ),
      ],
    });
    exporters.set(`/${translation}`, exporter);
  }
  const server = createServer((request, response) => exporters.get(request.url).handler(request, response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const targets = [`127.0.0.1:${(server.address() as AddressInfo).port}`];
  const job = (strategy: string, rest: string[] = [], settings = {}) => ({
    job_name: [strategy, ...rest].join(" "),
    metrics_path: `/${strategy}`,
    scrape_interval: "10s",
    scrape_timeout: "10s",
    static_configs: [{ targets }],
    ...settings,
  });
  return { job, pageOf: (strategy: string) => exporters.get(`/${strategy}`).scrape() as Promise<string> };
}

type Query = Awaited<ReturnType<typeof startPrometheus>>["query"];

/** The series of a job's first scrape, less the scraper's own. All that the page had must have been stored. */
async function storedBy(query: Query, job: string) {
  const all = await eventually(async () => {
    const found = await query(`{job="${job}"}`);
    expect(found.find(({ labels }) => labels.__name__ === "up")?.value, job).toBe(1);
    return found;
  }, 60_000);
  const stored = all.filter(({ labels }) => !/^(up$|scrape_)/.test(labels.__name__));
  expect(stored.length, job).toBe(all.find(({ labels }) => labels.__name__ === "scrape_samples_scraped")?.value);
  return stored.map(({ labels: { __name__, job, instance, ...labels }, value }) => ({ name: __name__, labels, value }));
}

async function expectedSeries(pageOf: (strategy: string) => Promise<string>) {
  const listed = await run(["metrics", "--json", "--metrics.conventions=1.34,1.44", "--metrics.opt-in=*"]);
  const catalogue = new Map<string, Metric & { attributes: string[] }>(
    JSON.parse(listed.stdout).map((metric) => [metric.name, metric]),
  );
  // Untranslated, the page says which series the host has. Its names and keys must be the catalogue's own.
  const ofHost = new Page(await pageOf("NoTranslation")).samples.filter(({ name }) => /^(system|hw)\./.test(name));
  for (const { name, labels } of ofHost)
    expect(catalogue.get(name)?.attributes, name).toEqual(expect.arrayContaining(Object.keys(labels)));
  expect(new Set(ofHost.map(({ name }) => name)).size).toBeGreaterThan(50);
  return [
    ...ofHost.map(({ name, labels }) => ({ metric: catalogue.get(name), labels })),
    ...RANDOM.map(({ key, value, ...metric }) => ({ metric, labels: { [key]: value } })),
    { metric: { name: "job.runs", instrument: "unknown", unit: "" }, labels: { "job.name": "x" } },
  ];
}

const idOf = (name: string, labels: object) => JSON.stringify([name, Object.entries(labels).sort()]);

async function expectStored(query: Query, job: string, scheme: string, series: { metric: Metric; labels: object }[]) {
  const [strategy] = job.split(" ");
  const stored = await storedBy(query, job);
  const ids = new Set(stored.map(({ name, labels }) => idOf(name, labels)));
  const wanted = series.map(({ metric, labels }) =>
    idOf(
      escaped(translated(metric, strategy), scheme),
      Object.fromEntries(Object.entries(labels).map(([key, value]) => [labelOf(key, strategy, scheme), value])),
    ),
  );
  expect(
    wanted.filter((id) => !ids.has(id)),
    job,
  ).toEqual([]);
  const twins = strategy.startsWith("No") ? ({ underscores: 1, dots: 3 }[scheme] ?? 4) : 1;
  expect(stored.filter(({ name }) => name.includes("twin")).length, job).toBe(twins);
}

test("Prometheus 3 stores the specified names, under each strategy, escaping and format", async (context) => {
  needs(context, "linux", "prometheus");
  const { job, pageOf } = await serveStrategies();
  const series = await expectedSeries(pageOf);
  const jobs = STRATEGIES.flatMap((strategy) =>
    SCHEMES.flatMap((scheme) =>
      PROTOCOLS.map((protocol) =>
        job(strategy, [scheme, protocol], { metric_name_escaping_scheme: scheme, scrape_protocols: [protocol] }),
      ),
    ),
  );
  const legacy = STRATEGIES.map((strategy) =>
    job(strategy, ["underscores", "legacy"], {
      metric_name_validation_scheme: "legacy",
      metric_name_escaping_scheme: "underscores",
    }),
  );
  const { query } = await startPrometheus({ scrape_configs: [...jobs, ...legacy] });
  for (const { job_name } of [...jobs, ...legacy]) await expectStored(query, job_name, job_name.split(" ")[1], series);

  const dotted = '{"system.cpu.time","cpu.mode"="idle",job="NoTranslation allow-utf-8 OpenMetricsText1.0.0"}';
  expect((await query(dotted)).length).toBeGreaterThan(0);
}, 180_000);

test("Prometheus 2 gets underscores under every strategy", async (context) => {
  needs(context, "linux", "prometheus2");
  const { job, pageOf } = await serveStrategies();
  const series = await expectedSeries(pageOf);
  const { query } = await startPrometheus({ scrape_configs: STRATEGIES.map((one) => job(one)) }, "prometheus2");
  for (const strategy of STRATEGIES) await expectStored(query, strategy, "underscores", series);
}, 120_000);

test("vmagent reads every line under every strategy", async (context) => {
  needs(context, "linux", "vmagent");
  const { job, pageOf } = await serveStrategies();
  const receiver = createServer((request, response) => request.resume().on("end", () => response.writeHead(204).end()));
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void receiver.close().closeAllConnections());
  const folder = tempFolder({ "scrape.yml": JSON.stringify({ scrape_configs: STRATEGIES.map((one) => job(one)) }) });
  const address = `127.0.0.1:${await freePort()}`;
  const { child, ended, output } = launch([
    "vmagent",
    `-promscrape.config=${join(folder, "scrape.yml")}`,
    `-remoteWrite.url=http://127.0.0.1:${(receiver.address() as AddressInfo).port}/`,
    `-remoteWrite.tmpDataPath=${join(folder, "data")}`,
    `-httpListenAddr=${address}`,
  ]);
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });

  const targets = await eventually(async () => {
    const { activeTargets } = (await (await fetch(`http://${address}/api/v1/targets`)).json()).data;
    expect(activeTargets.map(({ health, lastError }) => [health, lastError])).toEqual(STRATEGIES.map(() => ["up", ""]));
    return activeTargets;
  }, 60_000);
  for (const { labels, lastSamplesScraped } of targets) {
    // Without UTF-8 names, the four twins are one.
    const lines = (await pageOf(labels.job)).match(/(?<=^|\n)[^#\n]/g).length - (labels.job.startsWith("No") ? 3 : 0);
    expect(lastSamplesScraped, labels.job).toBe(lines);
  }
  expect(output.stderr).not.toMatch(/\terror\t/);
}, 120_000);
