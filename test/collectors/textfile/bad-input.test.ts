import { execFileSync } from "node:child_process";
import { appendFileSync, mkdirSync, symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { eventually, serve } from "../../support/command.js";
import { tempFolder } from "../../support/hosts.js";
import { needs } from "../../support/programs.js";
import { MTIME, openFolder, served, successOf, WRITTEN_AT } from "./folder.js";

const MIB = 2 ** 20;
const NEIGHBOURS = { "a.prom": '# TYPE a gauge\na{x="1"} 1\n', "z.prom": "z 1\n" };

/** Over two scrapes, `bad.prom` is skipped whole, named, and logged once, and its neighbours are served. */
async function expectSkipped(opened: Awaited<ReturnType<typeof openFolder>>, type: string, cause: RegExp) {
  for (const page of [await opened.scrape(), await opened.scrape("openmetrics")]) {
    expect(served(page)).toEqual(['a [["x","1"]] 1', "z [] 1"]);
    expect([successOf(page), page.failures()]).toEqual([{ "a.prom": 1, "bad.prom": 0, "z.prom": 1 }, {}]);
  }
  expect(opened.logs).toMatchObject([
    { level: "warn", textfile: join(opened.folder, "bad.prom"), error_type: type, cause: expect.stringMatching(cause) },
  ]);
}

const H = "# TYPE h histogram\n";
const S = "# TYPE s summary\n";

test.for<[string, string, RegExp]>([
  ["b one\n", "parse_error", /^line 2: "one" is not a number/],
  ["b 1,5\n", "parse_error", /^line 2: .*decimal point/],
  ["b 0x10\n", "parse_error", /^line 2: .*not a number/],
  ["b 1e999\n", "parse_error", /^line 2: .*too large/],
  ["b \n", "parse_error", /^line 2: the value is missing/],
  ["b 1 kB\n", "parse_error", /^line 2: .*text after its value/],
  ["b-c 1\n", "parse_error", /^line 2: .*metric name/],
  ["\r\n\r\n9b 1\n", "parse_error", /^line 4: .*metric name/],
  ["b{x=1} 1\n", "parse_error", /^line 2: expected name="value"/],
  ['b{x="C:\\temp"} 1\n', "parse_error", /^line 2: .*backslash/],
  ['b{x="1",x="2"} 1\n', "parse_error", /^line 2: the label x is given twice/],
  ['b{__name__="c"} 1\n', "parse_error", /^line 2: .*reserved/],
  ['b{x="1",y="2"} 1\nb{y="2",x="1",z=""} 2\n', "parse_error", /^line 3: b is given twice/],
  ["# TYPE b guage\n", "parse_error", /^line 2: "guage" is not a type/],
  ["# TYPE b gauge\n# TYPE b counter\n", "parse_error", /^line 3: b has two types/],
  ["b 1\n# TYPE b gauge\n", "parse_error", /^line 3: .*before its samples/],
  [`${H}h 1\n`, "parse_error", /^line 3: h is a histogram/],
  [`${H}h_bucket 1\n`, "parse_error", /^line 3: .*needs the label le/],
  [`${H}h_bucket{le="NaN"} 1\n`, "parse_error", /^line 3: .*out of range/],
  [`${H}h_sum{le="1"} 1\n`, "parse_error", /^line 3: .*cannot have the label le/],
  [`${H}h_bucket{le="1"} 1\nh_bucket{le="1.0"} 1\n`, "parse_error", /^line 4: .*twice/],
  [`${H}h_bucket{le="1"} 5\nh_bucket{le="2"} 3\nh_sum 1\nh_count 8\n`, "parse_error", /^line 3: .*cumulative/],
  [`${H}h_bucket{le="+Inf"} 5\nh_sum 1\nh_count 8\n`, "parse_error", /^line 3: .*end at its _count/],
  [`h_sum 1\n${H}h_sum 1\nh_count 1\n`, "parse_error", /^line 3: h_sum belongs to two metrics/],
  [`${S}s{quantile="95"} 1\n`, "parse_error", /^line 3: .*out of range/],

  ["b 1 1700000000000\n", "timestamp", /^line 2: b has a timestamp/],
  ['b{x="1"} 1 1700000000.5\n', "timestamp", /^line 2: b has a timestamp/],

  ['b{x="un', "parse_error", /^line 2: expected/],
  ['b{x="1"}', "parse_error", /^line 2: the value is missing/],
  ["b 1.5e", "parse_error", /^line 2: .*not a number/],
  ["# HELP b Si\0\0\0\0\nb 1\n", "half_written", /^line 2: .*zero bytes/],
  ["# HELP b Size of th", "half_written", /^line 2: the file ends before the samples of b/],
  [`${H}h_bucket{le="1"} 1\n`, "parse_error", /^line 3: h lacks its _sum/],
  [`${S}s{quantile="0.5"} 1\ns_sum 1\n`, "parse_error", /^line 3: s lacks its _count/],

  ["target_info 1\n", "name_clash", /^line 2: target_info .* already on the page/],
  ["system_exporter_textfile_success 1\n", "name_clash", /^line 2: .* already on the page/],
  ['# TYPE a gauge\na{x="1"} 2\n', "name_clash", /^line 2: a has the same labels in .*a\.prom$/],
  ['# TYPE a counter\na{x="2"} 2\n', "name_clash", /^line 2: a has another type in .*a\.prom$/],
])("skips a file that goes on with %j", async ([rest, type, cause]) => {
  await expectSkipped(await openFolder({ ...NEIGHBOURS, "bad.prom": `fine 1\n${rest}` }), type, cause);
});

test.for<[string, () => string | Buffer, string, RegExp]>([
  ["stops in a number at a block's end", () => `${"#".repeat(4090)}\nb 123`, "half_written", /4096/],
  ["stops in a UTF-16 digit", () => Buffer.from("\uFEFFb 123", "utf16le").subarray(0, -1), "half_written", /UTF-16/],
  ["has an endless line", () => `b{x="${"y".repeat(MIB)}"} 1\n`, "parse_error", /^line 1: .*1 MiB/],
  ["has endless names", () => Array.from({ length: 100_001 }, (_, n) => `m${n} 1\n`).join(""), "too_large", /100,000/],
])("skips a file that %s", async ([, content, type, cause]) => {
  await expectSkipped(await openFolder({ ...NEIGHBOURS, "bad.prom": content() }), type, cause);
});

test.for<[string, (path: string) => unknown, string]>([
  ["FIFO", (path) => execFileSync("mkfifo", [path]), "not_a_file"],
  ["folder", (path) => mkdirSync(path), "not_a_file"],
  ["link to a device", (path) => symlinkSync("/dev/zero", path), "not_a_file"],
  ["link to nothing", (path) => symlinkSync("gone", path), "ENOENT"],
  ["link to itself", (path) => symlinkSync("bad.prom", path), "ELOOP"],
])("skips a %s", async ([, make, type], context) => {
  needs(context, "mkfifo");
  const opened = await openFolder(NEIGHBOURS);
  make(join(opened.folder, "bad.prom"));
  await expectSkipped(opened, type, /./);
});

test("serves a file of 16 MiB, and skips one that is a byte larger", async () => {
  const padding = `${"#".repeat(1023)}\n`.repeat(16 * 1024).slice(4);
  expect((await (await openFolder({ "full.prom": `b 1\n${padding}` })).scrape()).value("b")).toBe(1);
  await expectSkipped(await openFolder({ ...NEIGHBOURS, "bad.prom": `b 10\n${padding}` }), "too_large", /16 MiB/);
});

test("refuses a huge file by its size alone", async () => {
  const opened = await openFolder({ ...NEIGHBOURS, "bad.prom": "" });
  truncateSync(join(opened.folder, "bad.prom"), 2 ** 36);
  await expectSkipped(opened, "too_large", /16 MiB/);
});

test("skips a file while a job appends whole lines to it, and serves it afterwards", async () => {
  const { folder, scrape, faults } = await openFolder();
  let lines = 0;
  const append = () => appendFileSync(join(folder, "job.prom"), `job{step="${lines++}"} 1\n`);
  append();
  const writer = setInterval(append, 1);
  onTestFinished(() => clearInterval(writer));
  await eventually(async () => expect(successOf(await scrape())).toEqual({ "job.prom": 0 }));
  expect(faults()).toMatchObject([{ error_type: "half_written" }]);
  clearInterval(writer);
  expect((await scrape()).series("job")).toHaveLength(lines);
});

test("a skipped file keeps its time, takes no name from a later one, and its recovery is logged", async () => {
  const { scrape, next, logs } = await openFolder({ "a.prom": "shared 1\ntarget_info 1\n", "b.prom": "shared 2\n" });
  const page = await scrape();
  expect([page.value("shared"), page.series(MTIME).map(({ value }) => value)]).toEqual([2, [WRITTEN_AT, WRITTEN_AT]]);
  expect(successOf(await next({ "a.prom": "own 1\n" }))).toEqual({ "a.prom": 1, "b.prom": 1 });
  expect(logs.map(({ msg }) => msg)).toEqual(["textfile failed", "textfile recovered"]);
});

test("clashes with a third file, and with the parts of a histogram, are found", async () => {
  const { scrape } = await openFolder({
    "1.prom": 'm{x="1"} 1\nh_count 1\n',
    "2.prom": 'm{x="2"} 2\n',
    "3.prom": 'm{x="2"} 3\n',
    "4.prom": `${H}h_sum 1\nh_count 1\n`,
  });
  expect(successOf(await scrape())).toEqual({ "1.prom": 1, "2.prom": 1, "3.prom": 0, "4.prom": 0 });
});

test("no file can take a name of the host's, the server's or the runtime's", async () => {
  const names = ["system_uptime_seconds", "http_server_request_duration_seconds_count", "process_cpu_seconds_total"];
  const folder = tempFolder(Object.fromEntries(names.map((name) => [`${name}.prom`, `${name}{from="file"} 1\n`])));
  const page = await (await serve([`--collector.textfile.directory=${folder}`])).scrape();
  expect(Object.values(successOf(page))).toEqual([0, 0, 0]);
  expect(page.text).not.toContain('from="file"');
  expect(page.value("system_uptime_seconds")).toBeGreaterThan(0);
});
