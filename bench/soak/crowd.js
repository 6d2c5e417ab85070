// A thousand real FUSE mounts, on a host whose CPUs are all busy.
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { connection } from "./client.js";
import { checkStop, startExporter } from "./exporter.js";
import { mountFuse } from "./fuse.js";
import { faultOf, linesOf } from "./page.js";
import { check, checkUnder, median, most, note, spread } from "./report.js";

const MOUNTS = 1000;
const SCRAPES = 20;

/** PIDs are handed out in order within this namespace, to threads too. */
const lastPid = () => Number(readFileSync("/proc/loadavg", "latin1").split(" ").at(-1));

export async function run(folder) {
  const mounts = await mountFuse(folder, MOUNTS);
  const exporter = await startExporter();
  const scrape = connection(exporter.url);
  const loops = Array.from({ length: 2 * availableParallelism() }, () => spawn("sh", ["-c", "while :; do :; done"]));

  async function scrapeAll(what, hung) {
    const scrapes = [];
    while (scrapes.length < SCRAPES) {
      const before = lastPid();
      const { status, body, ms } = await scrape();
      const blamed = linesOf(body, "system_exporter_filesystem_unavailable", `"${folder}/`);
      const measured = linesOf(body, "system_filesystem_usage_bytes", `"${folder}/m`, '"used"');
      const isRight =
        status === 200 &&
        !faultOf(body) &&
        measured.length === MOUNTS - hung.length &&
        blamed.length === hung.length &&
        hung.every(({ label }) => blamed.some((line) => line.includes(label) && line.includes('"timeout"')));
      scrapes.push({ ms, isRight, processes: lastPid() - before });
    }
    const right = scrapes.filter(({ isRight }) => isRight).length;
    check(right === SCRAPES, `${right} of ${SCRAPES} scrapes ${what}`);
    note(spread(scrapes.map(({ ms }) => ms)));
    const processes = scrapes.map((one) => one.processes);
    checkUnder("processes started in the median scrape", median(processes), 12, "");
    note(`at most ${most(processes)}`);
  }

  await scrapeAll(`measure all ${MOUNTS} mounts and blame none`, []);
  const hung = mounts[MOUNTS / 10];
  hung.daemon.kill("SIGSTOP");
  try {
    await scrapeAll("blame the hung mount and measure all others", [hung]);
    for (const loop of loops) loop.kill();
    await checkStop(exporter);
  } finally {
    hung.daemon.kill("SIGCONT");
  }
}
