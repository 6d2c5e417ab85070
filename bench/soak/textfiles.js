// Textfiles that are far larger than any should be, and that are written anew between scrapes.
import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { createInterface } from "node:readline";
import { Worker } from "node:worker_threads";
import { createGunzip } from "node:zlib";
import { startExporter } from "./exporter.js";
import { check, checkUnder, most, note, spread } from "./report.js";

const ROUNDS = 6;
const DEADLINE_MS = 8000;
const MIB = 2 ** 20;

const usual = (job, row, round) => `job_${job}_bytes{owner="team-${row % 50}",path="/srv/data/${row}"} ${round}\n`;

/** `served` is how many of the files fit the default budget, and `limit` the memory that they may take, in MB. */
const CASES = {
  "four files of 10 MB": { files: 4, bytes: 10e6, served: 2, limit: 200, line: usual },
  "one file of 16 MiB": { files: 1, bytes: 16 * MIB, served: 1, limit: 200, line: usual },
  "one file of 16 MiB, of a million short series": {
    files: 1,
    bytes: 16 * MIB,
    served: 1,
    limit: 200,
    line: (_job, row, round) => `job_{i="${row.toString(36)}"} ${round}\n`,
  },
  "one file of 16 MiB, of nearly 100,000 metrics": {
    files: 1,
    bytes: 16 * MIB,
    served: 1,
    // A metric costs far more than a series, and the page is written in one go. The docs have this as a known limit.
    limit: 280,
    stallMs: 2000,
    line: (_job, row, round) => `job_${row >> 2}_bytes{path="/srv/the/data/${row}"} ${round}\n`,
  },
};

/** Gives the number of series. */
function write(path, bytes, lineOf) {
  const text = Buffer.alloc(bytes, "\n");
  let rows = 0;
  for (let at = 0, line = lineOf(0); at + line.length <= bytes; line = lineOf(++rows)) at += text.write(line, at);
  writeFileSync(`${path}.tmp`, text);
  renameSync(`${path}.tmp`, path);
  return rows;
}

/** Counts the files' series that have this round's value, and the files that are reported as skipped. */
async function scrape(url, round, isCompressed) {
  const startedAt = performance.now();
  const headers = isCompressed ? { "accept-encoding": "gzip" } : {};
  const response = await new Promise((resolve, reject) => get(url, { headers }, resolve).on("error", reject));
  const seen = { ms: performance.now() - startedAt, series: 0, skipped: 0 };
  for await (const line of createInterface(isCompressed ? response.pipe(createGunzip()) : response)) {
    if (line.startsWith("job_") && line.endsWith(` ${round}`)) seen.series++;
    if (/^system_exporter_textfile_success.* 0$/.test(line)) seen.skipped++;
  }
  return seen;
}

/** From a thread of its own, so that the time which this one spends on files and pages does not count. */
function startProbing(url) {
  const code = `
    const { parentPort, workerData } = require("node:worker_threads");
    const stopped = new Promise((resolve) => parentPort.once("message", resolve));
    import(workerData.client)
      .then(({ probeDuring }) => probeDuring(workerData.url, stopped))
      .then((answers) => parentPort.postMessage(answers));`;
  const worker = new Worker(code, {
    eval: true,
    workerData: { url, client: new URL("client.js", import.meta.url).href },
  });
  return () => new Promise((resolve) => worker.once("message", resolve).postMessage("stop"));
}

export async function run(root) {
  for (const [index, [title, one]] of Object.entries(CASES).entries()) {
    const { files, bytes, served, limit, line, stallMs = 1000 } = one;
    note(title);
    const folder = `${root}/${index}`;
    mkdirSync(folder);
    const exporter = await startExporter([`--collector.textfile.directory=${folder}`]);
    const stopProbing = startProbing(exporter.url);
    const scrapes = [];
    for (let round = 1; round <= ROUNDS; round++) {
      const rows = Array.from({ length: files }, (_, job) =>
        write(`${folder}/${job}.prom`, bytes, (row) => line(job, row, round)),
      );
      for (const isCompressed of [true, false]) {
        const { series, skipped, ms } = await scrape(exporter.url, round, isCompressed);
        scrapes.push({ ms, isRight: series === served * rows[0] && skipped === files - served });
      }
    }
    const probes = await stopProbing();

    const right = scrapes.filter(({ isRight }) => isRight).length;
    check(
      right === scrapes.length,
      `${right} of ${scrapes.length} scrapes have ${served} of ${files} files, whole and fresh`,
    );
    checkUnder("slowest scrape", most(scrapes.map(({ ms }) => ms)), DEADLINE_MS, "ms");
    checkUnder("peak memory", (exporter.peakMiB() * MIB) / 1e6, limit, "MB");
    const healthy = probes.filter(({ status }) => status === 200).map(({ ms }) => ms);
    check(healthy.length === probes.length, `/-/healthy answered ${healthy.length} of ${probes.length} times`);
    checkUnder("slowest /-/healthy", most(healthy), stallMs, "ms");
    note(spread(healthy));
    exporter.child.kill();
    await exporter.ended;
  }
}
