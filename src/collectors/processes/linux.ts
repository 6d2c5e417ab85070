// https://man7.org/linux/man-pages/man5/proc_pid_status.5.html

import type { HostFiles } from "../../host/files.js";
import { type Fail, type Reader, reportTo } from "../../host/pass.js";
import { selinuxHint } from "../../host/selinux.js";
import { ReadError } from "../../support/errors.js";
import { pause } from "../../support/time.js";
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
const [STATE, THREADS] = ["\nState:\t", "\nThreads:\t"];

/** A process or a thread. */
export interface Task {
  readonly letter: string;
  readonly threads: number;
  /** The kernel's name for it, one character for each byte. */
  readonly comm: string;
}

export async function listProcesses(files: HostFiles): Promise<string[]> {
  const pids = ((await files.list(files.paths.procfs)) ?? []).filter((name) => /^\d+$/.test(name));
  if (files.live && !pids.includes("1")) {
    throw new ReadError(
      "EACCES",
      `${files.paths.procfs} hides other users' processes (hidepid)${await selinuxHint(files)}`,
    );
  }
  return pids;
}

/**
 * Visits the tasks in a folder, with nothing for one whose file makes no sense. One that ends meanwhile is skipped.
 *
 * `stat` waits for a task that is in `exec`, which on a dead mount is for ever. `status` never does, so `stat` only
 * stands in for it in a copy of procfs that lacks it.
 */
export async function forEachTask(
  files: HostFiles,
  folder: string,
  ids: readonly string[],
  visit: (task: Task | undefined, id: string) => void,
): Promise<void> {
  const without = files.live ? undefined : await withoutStatus(files, folder, ids);
  await files.eachLine(folder, without ? ids.filter((id) => !without.has(id)) : ids, "status", (bytes, id) =>
    without && !bytes.includes(STATE) ? without.add(id) : visit(parseStatus(bytes), id),
  );
  if (without) await files.eachLine(folder, [...without], "stat", (bytes, id) => visit(parseStat(bytes), id));
}

async function withoutStatus(files: HostFiles, folder: string, ids: readonly string[]): Promise<Set<string>> {
  const without = new Set<string>();
  for (const id of ids) {
    const wait = pause();
    if (wait) await wait;
    if (!files.exists(`${folder}/${id}/status`)) without.add(id);
  }
  return without;
}

/** The name is on the first line, with newlines and backslashes escaped. */
function parseStatus(bytes: Buffer): Task | undefined {
  const status = bytes.toString("latin1");
  const stateAt = status.indexOf(STATE) + STATE.length;
  const letter = status.charAt(stateAt);
  if (stateAt < STATE.length || !Object.hasOwn(STATE_OF_LETTER, letter) || !status.endsWith("\n")) return undefined;
  const threadsAt = status.indexOf(THREADS, stateAt) + THREADS.length;
  const threads = threadsAt < THREADS.length ? "" : status.slice(threadsAt, status.indexOf("\n", threadsAt));
  const name = status.slice("Name:\t".length, status.indexOf("\n"));
  return {
    letter,
    threads: /^\d{1,10}$/.test(threads) ? Number(threads) : Number.NaN,
    comm: name.includes("\\") ? name.replace(/\\(.)/g, (_, next: string) => (next === "n" ? "\n" : next)) : name,
  };
}

/** The state follows the last parenthesis: the name before it may hold anything, parentheses and newlines too. */
export function parseStat(stat: Buffer): Task | undefined {
  const nameEnd = stat.lastIndexOf(0x29);
  const whole = nameEnd > 0 && stat[nameEnd + 1] === 0x20 && stat[nameEnd + 3] === 0x20 && stat.at(-1) === 0x0a;
  const letter = whole ? String.fromCharCode(stat[nameEnd + 2] as number) : "";
  if (!Object.hasOwn(STATE_OF_LETTER, letter)) return undefined;
  return {
    letter,
    threads: Number(THREAD_COUNT.exec(stat.toString("latin1", nameEnd))?.[1]),
    comm: stat.toString("latin1", stat.indexOf(0x28) + 1, nameEnd),
  };
}

export function processesReader(files: HostFiles): Reader<Processes> {
  return async () => {
    const byStateLetter = new Map<string, number>();
    const threaded: string[] = [];
    let threads = 0;
    await forEachTask(files, files.paths.procfs, await listProcesses(files), (task, pid) => {
      if (!task) return;
      const { letter, threads: count } = task;
      byStateLetter.set(letter, (byStateLetter.get(letter) ?? 0) + 1);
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
  let isHosts: boolean | undefined;
  const readProcessIds = async (): Promise<number | undefined> => {
    isHosts ??= await isPidMaxTheHosts(files);
    return isHosts ? files.integer(files.proc("sys/kernel/pid_max")) : Number.NaN;
  };
  const unknown = (fail: Fail) => (error: unknown) => reportTo(fail)(error) ?? Number.NaN;
  return async (_, fail) => ({
    processIds: await readProcessIds().catch(unknown(fail)),
    threads: await files.integer(files.proc("sys/kernel/threads-max")).catch(unknown(fail)),
  });
}

/** Since Linux 6.14 each PID namespace has its own, and every procfs gives the reader's. */
async function isPidMaxTheHosts(files: HostFiles): Promise<boolean> {
  if (!files.live) return true;
  const release = await files.line(files.proc("sys/kernel/osrelease"));
  const [major = 0, minor = 0] = release?.split(".", 2).map((part) => Number.parseInt(part, 10)) ?? [];
  if (major * 1000 + minor < 6014) return true;
  // This process has a PID in the procfs's namespace, and one more for each namespace that it is deeper than that.
  const isDeeper = await files.readIfPresent(files.proc("self/status"), (status) =>
    /^NSpid:\t\d+\t/m.test(status.toString()),
  );
  return isDeeper === false;
}
