import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { checkUnder } from "./report.js";

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export const MAIN = inProject("dist/cli/main.js");

/** Copies a fixture host to `root`, and gives the flags that read it. */
export function fixtureHost(root) {
  cpSync(inProject("fixtures/server"), root, { recursive: true });
  return ["--platform=linux", `--path.rootfs=${root}`];
}

/** The built command, listening on loopback. */
export async function startExporter(flags = []) {
  const child = spawn(process.execPath, [MAIN, "--web.listen-address=127.0.0.1:0", "--log.format=json", ...flags], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  const ended = once(child, "exit");
  const log = [];
  const url = await new Promise((resolve, reject) => {
    createInterface(child.stderr)
      .on("line", (line) => (line.includes('"msg":"listening"') ? resolve(JSON.parse(line).url) : log.push(line)))
      .on("close", () => reject(new Error(`the exporter did not start:\n${log.join("\n")}`)));
  });
  const status = (field) =>
    Number(new RegExp(`^${field}:\\s*(\\d+)`, "m").exec(readFileSync(`/proc/${child.pid}/status`, "latin1"))?.[1]);
  return {
    child,
    ended,
    url,
    threads: () => status("Threads"),
    residentMiB: () => status("VmRSS") / 1024,
    peakMiB: () => status("VmHWM") / 1024,
  };
}

/** Sends SIGTERM, which must end it within a second. Gives the exit code and the signal. */
export async function checkStop({ child, ended }) {
  const signalledAt = performance.now();
  child.kill("SIGTERM");
  const end = await Promise.race([ended, sleep(5000, [null, "still running"])]);
  checkUnder("from SIGTERM to the end", performance.now() - signalledAt, 1000, "ms");
  return end;
}
