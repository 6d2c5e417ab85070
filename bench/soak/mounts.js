// Real FUSE mounts whose daemons are stopped.
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { connection } from "./client.js";
import { checkStop, startExporter } from "./exporter.js";
import { mountFuse } from "./fuse.js";
import { faultOf, linesOf, sumOf } from "./page.js";
import { check, checkUnder, most, note, spread } from "./report.js";

const HUNG = 8;
const SCRAPES = 200;
const MOUNT_TIMEOUT_MS = 2000;

/** The living processes of this PID namespace. */
function processCount() {
  const isAlive = (pid) => {
    try {
      return !readFileSync(`/proc/${pid}/stat`, "latin1").includes(") Z ");
    } catch {
      return false;
    }
  };
  return readdirSync("/proc").filter((name) => /^\d+$/.test(name) && isAlive(name)).length;
}

export async function run(folder) {
  const [healthy, ...hung] = await mountFuse(folder, 1 + HUNG);
  const ownProcesses = processCount();
  const exporter = await startExporter([`--collector.filesystem.mount-timeout=${MOUNT_TIMEOUT_MS}ms`]);
  const scrape = connection(exporter.url);
  for (const { daemon } of hung) daemon.kill("SIGSTOP");

  const isRight = ({ status, body }) =>
    status === 200 &&
    !faultOf(body) &&
    [healthy.label, `system_filesystem_mountpoint="${folder}"`].every(
      (label) => sumOf(body, "system_filesystem_usage_bytes", label) > 0,
    ) &&
    hung.every(
      ({ label }) =>
        sumOf(body, "system_exporter_filesystem_unavailable", label, 'error_type="timeout"') === 1 &&
        linesOf(body, "system_filesystem_usage_bytes", label).length === 0,
    );
  const scrapes = [];
  for (let count = 0; count < SCRAPES; count++) {
    const answer = await scrape();
    // The healthy mount's probe has answered, but may not have ended.
    await sleep(20);
    const children = processCount() - ownProcesses - 1;
    scrapes.push({ ms: answer.ms, isRight: isRight(answer), threads: exporter.threads(), children });
  }

  const right = scrapes.filter((one) => one.isRight).length;
  check(right === SCRAPES, `${right} of ${SCRAPES} scrapes have the healthy mounts, and name the ${HUNG} hung ones`);
  const [first, ...later] = scrapes.map(({ ms }) => ms);
  checkUnder("first scrape", first, MOUNT_TIMEOUT_MS + 1000, "ms");
  checkUnder("slowest later scrape", most(later), 100, "ms");
  note(spread(later));
  for (const kind of ["threads", "children"]) {
    const counts = scrapes.map((one) => one[kind]);
    const [early, late] = [most(counts.slice(0, 20)), most(counts.slice(-20))];
    check(late <= early, `${kind}: at most ${early} in the first 20 scrapes, ${late} in the last 20`);
  }

  const [code, signal] = await checkStop(exporter);
  await sleep(200);
  const left = processCount() - ownProcesses;
  check(code === 0 && left === 0, `exit: ${code ?? signal}, with ${left} processes left`);
}
