// https://man7.org/linux/man-pages/man5/proc_pid_stat.5.html

import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { ReadError } from "../../support/errors.js";
import type { Processes, ProcessLimits, ProcessState } from "./reading.js";

const STATE_OF_LETTER: Readonly<Record<string, ProcessState>> = {
  R: "running",
  S: "sleeping",
  I: "sleeping",
  P: "sleeping",
  T: "stopped",
  t: "stopped",
  Z: "defunct",
  X: "defunct",
  D: "blocked",
  // Only in Linux 2.6.33 to 3.13: waking, wakekill and dead.
  W: "running",
  K: "blocked",
  x: "defunct",
};

/** After the name come 17 fields, from the state to `nice`. */
const THREAD_COUNT = /^\)(?: \S+){17} (\d{1,10})\s/;

/** Calls `visit` with the bytes of each process's `stat`. A process that ends meanwhile is skipped. */
export async function forEachProcess(files: HostFiles, visit: (stat: Buffer, pid: string) => void): Promise<void> {
  const pids = ((await files.list(files.paths.procfs)) ?? []).filter((name) => /^\d+$/.test(name));
  if (files.live && !pids.includes("1")) {
    throw new ReadError("EACCES", `${files.paths.procfs} hides other users' processes (hidepid)`);
  }
  await files.eachLine(pids, (pid) => files.proc(`${pid}/stat`), visit);
}

/** The state follows the last parenthesis: the name before it may hold anything, parentheses and newlines too. */
export function parseStateLetter(stat: Buffer): string | undefined {
  const nameEnd = stat.lastIndexOf(0x29);
  const whole = nameEnd > 0 && stat[nameEnd + 1] === 0x20 && stat[nameEnd + 3] === 0x20 && stat.at(-1) === 0x0a;
  const letter = whole ? String.fromCharCode(stat[nameEnd + 2] as number) : "";
  return Object.hasOwn(STATE_OF_LETTER, letter) ? letter : undefined;
}

function parseThreadCount(stat: Buffer): number {
  return Number(THREAD_COUNT.exec(stat.toString("latin1", stat.lastIndexOf(0x29)))?.[1]);
}

export function processesReader(files: HostFiles): Reader<Processes> {
  return async () => {
    const byStateLetter = new Map<string, number>();
    const threaded: string[] = [];
    let threads = 0;
    await forEachProcess(files, (stat, pid) => {
      const letter = parseStateLetter(stat);
      if (!letter) return;
      byStateLetter.set(letter, (byStateLetter.get(letter) ?? 0) + 1);
      const count = parseThreadCount(stat);
      threads += count;
      if (count > 1) threaded.push(pid);
    });
    // No Linux runs without processes, so this is a procfs that does not show them.
    if (byStateLetter.size === 0) return undefined;

    const byState = { running: 0, sleeping: 0, stopped: 0, defunct: 0, blocked: 0 };
    let total = 0;
    for (const [letter, count] of byStateLetter) {
      byState[STATE_OF_LETTER[letter] as ProcessState] += count;
      total += count;
    }
    return { byState, total, linux: { byStateLetter, threads, threaded } };
  };
}

export function processLimitsReader(files: HostFiles): Reader<ProcessLimits> {
  return async () => ({
    processIds: await files.integer(files.proc("sys/kernel/pid_max")),
    threads: await files.integer(files.proc("sys/kernel/threads-max")),
  });
}
