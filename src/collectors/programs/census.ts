import type { Filter } from "../../filter/filter.js";
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { FaultLog, type Logger } from "../../support/log.js";
import { forEachProcess } from "../processes/linux.js";
import { couldBeCutTo, ProgramNames } from "./names.js";
import { type ProcessStat, parseProcessStat } from "./stat.js";

/** How many names that a pattern matched are remembered after their last process has gone. */
const MAX_ENDED_PROGRAMS = 256;

export interface Process {
  readonly pid: string;
  readonly stat: ProcessStat;
  /** Undefined while it cannot be told. */
  readonly name: string | undefined;
  /** It has run under another name, so its counters began before it became this program. */
  readonly wasRenamed: boolean;
}

export interface Program {
  readonly name: string;
  readonly processes: Process[];
  /** False if a process that could not be named or read may belong to it. Nothing true can then be said of it. */
  isWhole: boolean;
}

/** Finds the processes of each watched program. Programs that are named exactly, or ran lately, may have none. */
export function censusReader(files: HostFiles, filter: Filter, log: Logger): Reader<Program[]> {
  const names = new ProgramNames(files, filter);
  const faults = new FaultLog(log, "program");
  let known = new Map<string, Process>();
  /** In the order in which they were last seen running. */
  const matched = new Set<string>();

  async function identify(pid: string, stat: ProcessStat): Promise<Process> {
    const last = known.get(pid);
    const before = last?.stat.startTicks === stat.startTicks ? last : undefined;
    const kept = before?.stat.comm === stat.comm ? before.name : undefined;
    // An exec between two names that are cut alike shows only in the size of the address space.
    const isSame = kept !== undefined && before?.stat.virtualBytes === stat.virtualBytes;
    const name = isSame ? kept : (names.shortName(stat) ?? (await names.wholeName(pid, stat.comm, kept)));
    return { pid, stat, name, wasRenamed: before !== undefined && (before.wasRenamed || before.name !== name) };
  }

  return async () => {
    const stats = new Map<string, ProcessStat | undefined>();
    await forEachProcess(files, (bytes, pid) => stats.set(pid, parseProcessStat(bytes)));
    // No Linux runs without processes, so this procfs does not show them, and "none is running" would be false.
    if (stats.size === 0) return undefined;

    const current = new Map<string, Process>();
    for (const [pid, stat] of stats) {
      if (stat?.isZombie && stat.threads <= 1) continue;
      const process = stat ? await identify(pid, stat) : known.get(pid);
      if (process) current.set(pid, process);
    }
    known = current;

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
      program.isWhole &&= stats.get(process.pid) !== undefined;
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
