import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { eventually, launch, run, serve } from "../../support/command.js";
import { openExporter, tempFolder } from "../../support/hosts.js";
import { Page } from "../../support/page.js";
import { needs, PYTHON } from "../../support/programs.js";
import { freePort, startPrometheus } from "../../support/prometheus.js";
import { openMetricsFaults, promtoolFaults } from "../../support/validators.js";
import {
  BACKUP,
  isFromFile,
  MTIME,
  onlyTextfiles,
  openFolder,
  SUCCESS,
  served,
  successOf,
  WRITTEN_AT,
} from "./folder.js";

test("serves every type, valid in both formats", async (context) => {
  needs(context, "promtool", "python3-prometheus-client");
  const { scrape, folder, logs } = await openFolder({ "backup.prom": BACKUP, "next.prom.tmp": "{", README: "{" });
  const [text, open] = [await scrape(), await scrape("openmetrics")];
  for (const page of [text, open]) {
    expect(served(page)).toEqual(served(new Page(BACKUP)));
    expect(page.by(SUCCESS, "file")).toEqual({ [join(folder, "backup.prom")]: 1 });
    expect(page.value(MTIME)).toBe(WRITTEN_AT);
  }
  const typesOf = (page: Page) => [...page.types].filter(([name]) => isFromFile(name) && name !== "target");
  expect(typesOf(text).map(([, type]) => type)).toEqual(["counter", "gauge", "histogram", "summary", "untyped"]);
  expect(typesOf(open).map(([, type]) => type)).toEqual(["counter", "gauge", "histogram", "summary", "unknown"]);
  expect(text.text).toContain("# HELP backup_size_bytes Size of the last archive.\\nIn C:\\\\Backups.\n");
  expect([promtoolFaults(text.text), openMetricsFaults(open.text), logs]).toEqual([[], [], []]);
});

const LOOSE = `
  # A comment, and below a metric with no samples.
# HELP raid_spares Spare disks.
# TYPE raid_spares gauge
#TYPE   apt_upgrades   GAUGE
apt_upgrades { origin = "Debian:12/stable" , arch="" , }   +3
\tapt_reboot_required{}\t0
apt_upgrades{origin="a}b,c=\\"d\\" # e"} .5e1
spelled{as="inf"} -Inf
spelled{as="nan"} nan
spelled{as="point"} 5.
spelled{as="big"} 18446744073709551615
level:rule__name{Camel_Case="1",_x="😀"} 1E-3
# TYPE blank
blank 1
# TYPE jobs counter
jobs 7
# TYPE wait histogram
wait_count{q="b"} 2
wait_bucket{q="a",le="1.0"} 1
wait_bucket{le="2.50",q="b"} 2
wait_sum{q="a"} 9
wait_count{q="a"} 4
wait_sum{q="b"} 3
`;

const PYTHON_JOB = `
import sys
from prometheus_client import *
registry = CollectorRegistry()
Counter("sync_files", "Files.", ["kind"], registry=registry).labels("new").inc(3)
Histogram("sync_seconds", "Time.", registry=registry).observe(0.3)
Summary("sync_bytes", "Size.", registry=registry).observe(512)
Info("sync_build", "Build.", registry=registry).info({"version": "1.2"})
Enum("sync_state", "State.", states=["idle", "busy"], registry=registry)
write_to_textfile(sys.argv[1], registry)
`;

test("gives the series, types and times that node_exporter gives", async (context) => {
  needs(context, "prometheus-node-exporter", "python3-prometheus-client");
  const shared = (name: string) => `# HELP last_run Time.\n# TYPE last_run gauge\nlast_run{task="${name}"} 17\n`;
  const { scrape, folder } = await openFolder({
    "backup.prom": BACKUP,
    "loose.prom": LOOSE,
    "a.prom": shared("a"),
    ".hidden.prom": shared("b"),
    "empty.prom": "",
    "stamped.prom": "stamped 1 1700000000000\n",
    "broken.prom": "broken{ 1\n",
  });
  execFileSync(PYTHON, ["-c", PYTHON_JOB, join(folder, "python.prom")]);
  const address = `127.0.0.1:${await freePort()}`;
  launch([
    ...["prometheus-node-exporter", `--web.listen-address=${address}`, "--web.disable-exporter-metrics"],
    ...["--collector.disable-defaults", "--collector.textfile", `--collector.textfile.directory=${folder}`],
  ]);
  const theirs = new Page(await eventually(async () => (await fetch(`http://${address}/metrics`)).text()));
  const [ours, open] = [await scrape(), await scrape("openmetrics")];

  expect(served(theirs).length).toBeGreaterThan(50);
  expect([served(ours), served(open)]).toEqual([served(theirs), served(theirs)]);
  const typesOf = (page: Page) => Object.fromEntries([...page.types].filter(([name]) => isFromFile(name)));
  expect(typesOf(ours)).toEqual(typesOf(theirs));
  expect(ours.by(MTIME, "file")).toMatchObject(theirs.by("node_textfile_mtime_seconds", "file"));
  expect(openMetricsFaults(open.text)).toEqual([]);
});

test("Prometheus stores a file's histogram", async (context) => {
  needs(context, "prometheus");
  const { port } = await serve([`--collector.textfile.directory=${tempFolder({ "backup.prom": BACKUP })}`]);
  const { query } = await startPrometheus({
    scrape_configs: [{ job_name: "host", static_configs: [{ targets: [`127.0.0.1:${port}`] }] }],
  });
  // The 4th of 8 observations is the first of the four between 0.5 and 10.
  await eventually(async () =>
    expect(await query("histogram_quantile(0.5, backup_step_seconds_bucket)")).toMatchObject([{ value: 2.875 }]),
  );
});

const utf16 = (text: string) => Buffer.from(text, "utf16le");
const WINDOWS = BACKUP.trimEnd().replaceAll("\n", "\r\n");

test.for<[string, string | Buffer]>([
  ["a BOM", `\uFEFF${BACKUP}`],
  ["CRLF", `${WINDOWS}\r\n`],
  ["CR", BACKUP.replaceAll("\n", "\r")],
  ["no last newline", BACKUP.trimEnd()],
  ["a BOM, CRLF and no last newline", `\uFEFF${WINDOWS}`],
  ["UTF-16", utf16(`\uFEFF${WINDOWS}\r\n`)],
  ["UTF-16 and no last newline", utf16(`\uFEFF${WINDOWS}`)],
  ["UTF-16 and no BOM", utf16(WINDOWS)],
  ["big-endian UTF-16", utf16(`\uFEFF${WINDOWS}`).swap16()],
  ["Windows-1252", Buffer.from(WINDOWS, "latin1")],
  ["no-break spaces in its TYPE lines", BACKUP.replaceAll(" TYPE ", "\u00A0TYPE\u00A0")],
  ["a BOM before each appended part", `\uFEFF${BACKUP.replaceAll("\n# HELP", "\n\uFEFF# HELP")}`],
])("a file with %s reads like a clean one", async ([, content]) => {
  const { scrape, next } = await openFolder({ "backup.prom": BACKUP });
  const linesOf = (page: Page) => page.text.split("\n").filter((line) => !line.includes("duration"));
  const clean = await scrape();
  expect(clean.value("backup_runs_total", { job_name: "café", result: "ok" })).toBe(41);
  expect(linesOf(await next({ "backup.prom": content }))).toEqual(linesOf(clean));
});

test("files share a metric, and the first help that is written stands", async (context) => {
  needs(context, "python3-prometheus-client");
  const part = (task: string, help: string) =>
    `${help}\n# TYPE t histogram\nt_bucket{task="${task}",le="1"} 1\nt_sum{task="${task}"} 5\nt_count{task="${task}"} 2\n`;
  const { scrape } = await openFolder({
    "a.prom": part("a", ""),
    "b.prom": part("b", "# HELP t First."),
    "c.prom": part("c", "# HELP t Second."),
  });
  const page = await scrape("openmetrics");
  expect(page.by("t_bucket", "task", { le: "+Inf" })).toEqual({ a: 2, b: 2, c: 2 });
  expect(page.text.match(/^# HELP t .*/gm)).toEqual(["# HELP t First."]);
  expect(openMetricsFaults(page.text)).toEqual([]);
});

test("a script may repeat its HELP and TYPE lines", async () => {
  const loop = ["a", "b"].map((disk) => `# HELP ok Health.\n# TYPE ok gauge\nok{disk="${disk}"} 1\n`).join("");
  expect((await (await openFolder({ "disks.prom": loop })).scrape()).by("ok", "disk")).toEqual({ a: 1, b: 1 });
});

test("follows files as they change, with the same size and time too, and as they go", async () => {
  const { next } = await openFolder();
  expect((await next({ "a.prom": "a 1\n" })).value("a")).toBe(1);
  expect((await next({ "a.prom": "a 2\n" })).value("a")).toBe(2);
  expect((await next({ "a.prom": "a x\n" })).value("a")).toBeUndefined();
  const page = await next({ "a.prom": null, "b.prom": "a 3\n" });
  expect([page.value("a"), successOf(page)]).toEqual([3, { "b.prom": 1 }]);
});

test("a glob is matched on each scrape, one name at a time, and a folder is read once", async () => {
  const root = tempFolder({ "a/out/a.prom": "a 1\n", "b/deep/out/b.prom": "b 1\n", "c/other": "", file: "" });
  const { scrape } = await openExporter({ collectors: onlyTextfiles([`${root}/*/out`, `${root}/a/out/`]) });
  expect(successOf(await scrape())).toEqual({ "a.prom": 1 });
  mkdirSync(join(root, "c/out"));
  writeFileSync(join(root, "c/out/c.prom"), "c 1\n");
  const page = await scrape();
  expect([successOf(page), page.failures()]).toEqual([{ "a.prom": 1, "c.prom": 1 }, {}]);
});

test("a folder whose name looks like a glob is found", async () => {
  const root = tempFolder({ "jobs[1]/a.prom": "a 1\n" });
  const { scrape } = await openExporter({ collectors: onlyTextfiles(join(root, "jobs[1]")) });
  expect((await scrape()).value("a")).toBe(1);
});

test.for(["missing", "missing*"])("the folder %s fails the collector, and the others are served", async (name) => {
  const root = tempFolder({ "a.prom": "a 1\n" });
  const { scrape, logs } = await openExporter({ collectors: onlyTextfiles([join(root, name), root]) });
  const page = await scrape();
  expect([page.value("a"), page.failures()]).toEqual([1, { textfile: "ENOENT" }]);
  expect(logs).toMatchObject([{ cause: expect.stringContaining(join(root, name)) }]);
});

test("follows links, and reads names that are not UTF-8", async (context) => {
  needs(context, "linux");
  const { scrape, folder } = await openFolder({ "data/real": "linked 1\n", 'é "\n.prom': "odd 1\n" });
  symlinkSync("data/real", join(folder, "link.prom"));
  writeFileSync(Buffer.from(join(folder, "b\xfcro.prom"), "latin1"), "office 1\n");
  expect(successOf(await scrape())).toEqual({ "link.prom": 1, "b\\xFCro.prom": 1, 'é "\n.prom': 1 });
});

test("filters and attributes apply to a file's metrics", async () => {
  const { scrape } = await openFolder(
    { "a.prom": 'job_a{env="own"} 1\njob_b 2\njob_c 3\nother 4\n' },
    { metrics: { include: "job_*", exclude: "job_c", attributes: { env: "prod" } } },
  );
  const page = await scrape();
  expect(served(page)).toEqual(['job_a [["env","own"]] 1', 'job_b [["env","prod"]] 2']);
  expect(successOf(page)).toEqual({ "a.prom": 1 });
});

test("a histogram or summary is served with the parts that it has", async (context) => {
  needs(context, "python3-prometheus-client");
  const text = `# TYPE h histogram\nh_bucket{le="1"} 2\nh_bucket{le="+Inf"} 3\n# TYPE s summary
s{run="a",quantile="0.5"} 1\ns{run="b",quantile="0.9"} 2\ns_count 7\n`;
  const { scrape, logs } = await openFolder({ "a.prom": text });
  const [page, open] = [await scrape(), await scrape("openmetrics")];
  expect([served(page), served(open)]).toEqual([served(new Page(text)), served(new Page(text))]);
  expect([page.types.get("h"), openMetricsFaults(open.text), logs]).toEqual(["histogram", [], []]);
});

test.for([
  ["node", ["1e-05", "100000", "1e+06"]],
  ["1.34", ["0.00001", "100000", "1000000"]],
] as const)("under %s the bounds are %j", async ([conventions, bounds]) => {
  const buckets = ["1e+06", "1e5", "0.00001"].map((le) => `h_bucket{le="${le}"} 1\n`).join("");
  const { scrape } = await openFolder({ "a.prom": `# TYPE h histogram\n${buckets}` }, { metrics: { conventions } });
  for (const page of [await scrape(), await scrape("openmetrics")])
    expect(page.series("h_bucket").map(({ labels }) => labels.le)).toEqual(bounds);
});

const QUOTED = `{"job.runs","job.name"="x"} 4\n# TYPE "job.time" summary\n{"job.time",quantile="1"} 2\n{"job.time_sum"} 3\n`;

test("a quoted name is translated like any other", async () => {
  const page = await (await openFolder({ "a.prom": QUOTED })).scrape();
  expect(served(page)).toEqual(served(new Page('job_runs{job_name="x"} 4\njob_time{quantile="1"} 2\njob_time_sum 3')));
});

test("a quoted name stays, or is escaped as the scraper asks", async () => {
  const folder = tempFolder({ "a.prom": QUOTED });
  const { url } = await serve([`--collector.textfile.directory=${folder}`, "--metrics.translation=NoTranslation"]);
  const jobs = async (accept: string) =>
    (await (await fetch(url, { headers: { accept } })).text()).match(/^(\{")?job.*\n/gm)?.join("");
  for (const type of ["text/plain", "application/openmetrics-text"]) {
    expect(await jobs(`${type};version=1.0.0;escaping=allow-utf-8`)).toBe(QUOTED.replace(/#.*\n/, ""));
    expect(await jobs(`${type};version=1.0.0;escaping=underscores`)).toBe(
      'job_runs{job_name="x"} 4\njob_time{quantile="1"} 2\njob_time_sum 3\n',
    );
  }
});

test("a stray byte garbles no UTF-8 beside it, and is warned of once, with its line", async () => {
  const bytes = Buffer.concat([Buffer.from('\na{city="Zürich",cut="'), Buffer.of(0xc3), Buffer.from('",cr="\r"} 1\n')]);
  const { scrape, logs, folder } = await openFolder({ "a.prom": bytes });
  await scrape();
  const page = await scrape();
  expect([page.series("a")[0].labels, successOf(page)]).toEqual([
    { city: "Zürich", cut: "Ã", cr: "\r" },
    { "a.prom": 1 },
  ]);
  expect(logs).toMatchObject([
    { textfile: join(folder, "a.prom"), cause: expect.stringMatching(/^line 2: .*not UTF-8/) },
  ]);
});

test("counters that a limit makes alike are added", async () => {
  const { scrape } = await openFolder(
    { "a.prom": '# TYPE a_total counter\na_total{x="ab1"} 1\na_total{x="ab2"} 2\n' },
    { metrics: { attributes: { "the.env": "prod" }, attribute_limits: { value_length: 2 } } },
  );
  expect(served(await scrape())).toEqual(['a_total [["the_env","pr"],["x","ab"]] 3']);
});

test("check warns of each fault with its file and line, and exits 0", async () => {
  const folder = tempFolder({
    "a.prom": Buffer.from('a 1\na 2\nb one\nprocess_cpu_seconds_total 1\nc{x="\xe9"} 1\n', "latin1"),
    "b.prom": "b{",
    "web.yml": Buffer.from(
      "http_server_config:\n  headers:\n\nbasic_auth_users:\n  ren\xe9: $2y$04$".concat("a".repeat(53)),
      "latin1",
    ),
  });
  const flags = [folder, join(folder, "gone")].map((path) => `--collector.textfile.directory=${path}`);
  const { code, stderr } = await run(["check", ...flags, `--web.config.file=${folder}/web.yml`]);
  expect([code, stderr.replaceAll(`${folder}/`, "").match(/(?<=warning: ).*?(?=: )/g)]).toEqual([
    0,
    ["cannot list gone", "a.prom:2", "a.prom:3", "a.prom:4", "a.prom:5", "b.prom:1", "web.yml:5"],
  ]);
});

test("check tells the textfiles' faults beside those of the web configuration, and then exits 2", async () => {
  const folder = tempFolder({ "a.prom": "a one\n", "web.yml": "tls_server_config:\n  cacert: ca.crt\n" });
  const flags = [`--collector.textfile.directory=${folder}`, `--web.config.file=${folder}/web.yml`];
  const { code, stderr } = await run(["check", ...flags]);
  expect([code, stderr.match(/[\w.]+:\d+(?=: )/g)]).toEqual([2, ["a.prom:1", "web.yml:2"]]);
});
