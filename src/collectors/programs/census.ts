import type { Filter } from "../../filter/filter.js";
import type { HostFiles, SlowFiles } from "../../host/files.js";
import { halfOf, type Pass, type Reader } from "../../host/pass.js";
import { FaultLog, type Logger } from "../../support/log.js";
import { TICKS_PER_SECOND } from "../cpu/stat.js";
import { forEachTask, listProcesses, type Task } from "../processes/linux.js";
import { offLoop } from "./files.js";
import { couldBeCutTo, ProgramNames } from "./names.js";
import type { Process, Program } from "./reading.js";
import { type ProcessStat, parseProcessStat, withoutFigures } from "./stat.js";

/** How many names that a pattern matched are remembered after their last process has gone. */
const MAX_ENDED_PROGRAMS = 256;
/** The uptime is read a moment before it is used. */
const START_SLACK_SECONDS = 1;

/** Finds the processes of each watched program. Programs that are named exactly, or ran lately, may have none. */
export function censusReader(files: HostFiles, filter: Filter, uptime: Reader<number>, log: Logger): Reader<Program[]> {
  const names = new ProgramNames(files, filter);
  const faults = new FaultLog(log, "program");
  let known = new Map<string, Process>();
  /** In the order in which they were last seen running. */
  const matched = new Set<string>();

  /** The processes that the last scrape found under names that are not watched, and when that was. */
  let others = { pids: new Set<string>(), at: 0 };

  /** Nothing if the process has ended; a `stat` of nothing if its file makes no sense. */
  function readStat(pid: string, task: Task, pass: Pass): Promise<{ stat: ProcessStat | undefined } | undefined> {
    const read = (slow: SlowFiles): ReturnType<typeof readStat> =>
      slow.readIfPresent(files.proc(`${pid}/stat`), (bytes) => ({ stat: parseProcessStat(bytes) }), "line");
    return offLoop(files, halfOf(pass), pid, read, { stat: withoutFigures(task, known.get(pid)?.stat.startTicks) });
  }

  /** Whether it is the process that had its PID at the last scrape, under a name that is not watched. */
  async function wasOther(pid: string, { startTicks }: ProcessStat, pass: Pass): Promise<boolean> {
    if (!others.pids.has(pid)) return false;
    const uptimeThen =
      ((await pass.read(uptime).catch(() => undefined)) ?? Number.NaN) - (performance.now() - others.at) / 1000;
    return !(startTicks / TICKS_PER_SECOND > uptimeThen + START_SLACK_SECONDS);
  }

  async function identify(pid: string, stat: ProcessStat, pass: Pass): Promise<Process> {
    const last = known.get(pid);
    const before = Object.is(last?.stat.startTicks, stat.startTicks) ? last : undefined;
    const kept = before?.stat.comm === stat.comm ? before.name : undefined;
    // An exec between two names that are cut alike shows only in the size of the address space.
    const isSame = kept !== undefined && before?.stat.virtualBytes === stat.virtualBytes;
    const name = isSame ? kept : (names.shortName(stat) ?? (await names.wholeName(pid, stat.comm, kept, pass)));
    const wasRenamed = before ? before.wasRenamed || before.name !== name : await wasOther(pid, stat, pass);
    return { pid, stat, name, wasRenamed };
  }

  return async (pass) => {
    const candidates = new Map<string, Task | undefined>();
    const unwatched = new Set<string>();
    await forEachTask(files, files.paths.procfs, await listProcesses(files), (task, pid) => {
      if (task && !names.mayBeWatched(task.comm)) unwatched.add(pid);
      else candidates.set(pid, task);
    });
    const listedAt = performance.now();
    // No Linux runs without processes, so this procfs does not show them, and "none is running" would be false.
    if (candidates.size + unwatched.size === 0) return undefined;

    const unreadable = new Set<string>();
    const found = await Promise.all(
      Array.from(candidates, async ([pid, task]) => {
        const file = task ? await readStat(pid, task, pass) : { stat: undefined };
        if (!file || (file.stat?.isZombie && file.stat.threads <= 1)) return undefined;
        if (file.stat) return identify(pid, file.stat, pass);
        unreadable.add(pid);
        return known.get(pid);
      }),
    );
    const current = new Map(found.flatMap((process) => (process ? [[process.pid, process] as const] : [])));
    known = current;
    others = { pids: unwatched, at: listedAt };

    const programs = new Map<string, Program>();
    const programOf = (name: string): Program => {
      const program = programs.get(name) ?? { name, processes: [], isWhole: true };
      programs.set(name, program);
      return program;
    };
    for (const name of filter.exactIncludes()) if (filter.accepts(name)) programOf(name);
    const exact = new Set(programs.keys());
    for (const process of current.values()) {
      if (!process.name || !filter.accepts(process.name)) continue;
      const program = programOf(process.name);
      program.processes.push(process);
      program.isWhole &&= !unreadable.has(process.pid);
    }
    remember(
      matched,
      [...programs.keys()].filter((name) => !exact.has(name)),
    );
    for (const name of matched) programOf(name);

    const unnamed = [...current.values()].filter(({ name }) => name === undefined);
    for (const program of programs.values()) {
      const doubtful = unnamed.find(({ stat }) => couldBeCutTo(program.name, stat.comm));
      if (doubtful) {
        program.isWhole = false;
        faults.failed(program.name, "unknown_name", `the whole name of process ${doubtful.pid} cannot be read`);
      } else faults.succeeded(program.name);
    }
    faults.retain((name) => programs.has(name));
    return [...programs.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  };
}

function remember(names: Set<string>, running: readonly string[]): void {
  for (const name of running) {
    names.delete(name);
    names.add(name);
  }
  for (const name of names) {
    if (names.size <= running.length + MAX_ENDED_PROGRAMS) return;
    names.delete(name);
  }
}
