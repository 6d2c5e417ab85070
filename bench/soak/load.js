// More connections than --web.max-requests, each asking again as soon as it has its answer.
import { spawnSync } from "node:child_process";
import { connection, probeDuring } from "./client.js";
import { startExporter } from "./exporter.js";
import { faultOf } from "./page.js";
import { check, checkUnder, most, note, spread } from "./report.js";

const CONNECTIONS = 64;
const SECONDS = 30;
const MAX_REQUESTS = 40;

/** The conventions have gauges that end in `_count`, which its linter dislikes. */
function promtoolFaults(page) {
  const { stdout, stderr } = spawnSync("promtool", ["check", "metrics"], { input: page, encoding: "utf8" });
  return (stdout + stderr).split("\n").filter((line) => line && !line.includes('should not have "_count" suffix'));
}

export async function run() {
  const exporter = await startExporter([`--web.max-requests=${MAX_REQUESTS}`]);
  const served = [];
  const faults = [];
  const pageOfSecond = new Map();
  let refused = 0;

  const endsAt = performance.now() + SECONDS * 1000;
  async function keepScraping(scrape) {
    while (performance.now() < endsAt) {
      const { status, body, ms } = await scrape();
      if (status === 503 && body.startsWith(`${MAX_REQUESTS} scrapes are in flight`)) {
        refused++;
        continue;
      }
      const fault = status === 200 ? faultOf(body) : `status ${status}`;
      if (fault) faults.push(fault);
      else served.push(ms);
      if (status === 200) pageOfSecond.set(Math.floor(performance.now() / 1000), body);
    }
  }
  const scrapers = Array.from({ length: CONNECTIONS }, () => connection(exporter.url));
  const probes = await probeDuring(exporter.url, Promise.all(scrapers.map(keepScraping)));

  check(
    served.length > 0 && faults.length === 0,
    `${CONNECTIONS} connections for ${SECONDS} s: ${served.length} valid pages, ${refused} 503s, ${faults.length} others`,
  );
  for (const fault of [...new Set(faults)].slice(0, 5)) note(fault);
  note(`pages: ${spread(served)}; peak memory ${exporter.peakMiB().toFixed(1)} MiB`);
  const objections = new Set([...pageOfSecond.values()].flatMap(promtoolFaults));
  check(objections.size === 0, `promtool has ${objections.size} objections to ${pageOfSecond.size} of the pages`);
  for (const objection of objections) note(objection);

  const healthy = probes.filter(({ status }) => status === 200).map(({ ms }) => ms);
  check(healthy.length === probes.length, `/-/healthy answered ${healthy.length} of ${probes.length} times`);
  // The kubelet's default timeout for a probe.
  checkUnder("slowest /-/healthy", most(healthy), 1000, "ms");
  note(spread(healthy));

  const after = await Promise.all(scrapers.slice(0, MAX_REQUESTS).map((scrape) => scrape()));
  const admitted = after.filter(({ status }) => status === 200).length;
  check(admitted === MAX_REQUESTS, `afterwards, ${admitted} of ${MAX_REQUESTS} scrapes at once are served`);
}
