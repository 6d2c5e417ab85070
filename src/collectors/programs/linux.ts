import type { Filter } from "../../filter/filter.js";
import type { SlowFiles } from "../../host/files.js";
import type { LinuxHost } from "../../host/linux.js";
import { halfOf } from "../../host/off-loop.js";
import type { Pass, Reader } from "../../host/pass.js";
import { TICKS_PER_SECOND } from "../cpu/stat.js";
import { censusReader } from "./census.js";
import { offLoop, openDescriptors, residentBytes, threadCounts, threadIds } from "./files.js";
import type { Process, Program, ProgramReadings } from "./reading.js";
import type { ProcessStat } from "./stat.js";
import { type Counts, type Pair, ProgramTotals, STUCK } from "./totals.js";

export type ProgramReaders = { readonly [Name in keyof ProgramReadings]: Reader<ProgramReadings[Name]> };

type Measure<T> = (process: Process, pass: Pass) => T | Promise<T>;

type Count = (process: Process, pass: Pass, earlierThreads: Iterable<string>) => Counts | Promise<Counts>;

const NO_COUNTS: Counts = new Map();

/** One reader for each kind of file, so that a file that no metric needs stays unopened. */
export function openProgramReaders({ files, log }: LinuxHost, names: Filter, uptime: Reader<number>): ProgramReaders {
  const census = censusReader(files, names, uptime, log);

  /** Where one process can hang, all are asked side by side. */
  function ofEachProcess<T>(measure: Measure<T>, canHang = false): Reader<Map<Process, T>> {
    return async (pass) => {
      const all = ((await pass.read(census)) ?? []).flatMap(({ processes }) => processes);
      const values = new Map<Process, T>();
      const note = async (process: Process): Promise<unknown> => values.set(process, await measure(process, pass));
      if (canHang) await Promise.all(all.map(note));
      else for (const process of all) await note(process);
      return values;
    };
  }

  /** A present amount. It is absent for a program that is not running. */
  function summed(measure: Measure<number>): Reader<{ name: string; value: number }[]> {
    const each = ofEachProcess(measure);
    return async (pass) => {
      const values = await pass.read(each);
      return (await pass.read(census))?.filter(isRunning).map(({ name, processes }) => ({
        name,
        value: processes.reduce((sum, process) => sum + (values?.get(process) ?? Number.NaN), 0),
      }));
    };
  }

  function accumulated<T>(count: Count, shape: (sums: Pair) => T, canHang?: boolean): Reader<(T & { name: string })[]> {
    const totals = new ProgramTotals();
    const each = ofEachProcess((process, pass) => count(process, pass, totals.threadsOf(process)), canHang);
    return async (pass) => {
      const [counts, programs] = [await pass.read(each), await pass.read(census)];
      const sums = programs && totals.advance(programs, (process) => counts?.get(process) ?? NO_COUNTS);
      return programs?.map(({ name }, at) => ({ name, ...shape(sums?.[at] as Pair) }));
    };
  }

  const threads = ofEachProcess((process) => threadIds(files, process));
  const fromThreads =
    (file: string, keys: readonly [string, string]): Count =>
    async (process, pass, earlier) => {
      // The kernel's list can skip a thread when another ends meanwhile. On its return it would be counted from zero.
      const listed = (await pass.read(threads))?.get(process) ?? [];
      const count = (from: Pick<SlowFiles, "read">): Promise<Counts> =>
        threadCounts(files, from, process, new Set([...listed, ...earlier]), file, keys);
      if (file !== "io") return count(files);
      return offLoop(files, halfOf(pass), process.pid, count, STUCK);
    };
  const fromStat =
    (pick: (stat: ProcessStat) => Pair): Count =>
    ({ pid, stat }) =>
      stat.isStuck ? STUCK : new Map([[pid, pick(stat)]]);

  return {
    programProcesses: async (pass) =>
      (await pass.read(census))
        ?.filter(({ isWhole }) => isWhole)
        .map(({ name, processes }) => ({ name, value: processes.length })),
    programThreads: summed(({ stat }) => stat.threads - Number(stat.isZombie)),
    programVirtualBytes: summed(({ stat }) => (stat.isZombie ? Number.NaN : stat.virtualBytes)),
    programResidentBytes: summed((process) => residentBytes(files, process)),
    programDescriptors: summed((process) => openDescriptors(files, process)),
    programUptimeSeconds: async (pass, fail) => {
      const running = (await pass.read(census))?.filter(isRunning);
      // Read afresh: the pass's own reading may be from before the newest process began.
      const now = (await uptime(pass, fail)) ?? Number.NaN;
      return running?.map((program) => ({ name: program.name, value: ageSeconds(program, now) }));
    },
    programCpu: accumulated(
      fromStat((stat) => [stat.userTicks, stat.systemTicks]),
      ([user, system]) => ({ userSeconds: user / TICKS_PER_SECOND, systemSeconds: system / TICKS_PER_SECOND }),
    ),
    programFaults: accumulated(
      fromStat((stat) => [stat.majorFaults, stat.minorFaults]),
      ([major, minor]) => ({ major, minor }),
    ),
    programDiskIo: accumulated(
      fromThreads("io", ["read_bytes", "write_bytes"]),
      ([readBytes, writtenBytes]) => ({
        readBytes,
        writtenBytes,
      }),
      true,
    ),
    programContextSwitches: accumulated(
      fromThreads("status", ["voluntary_ctxt_switches", "nonvoluntary_ctxt_switches"]),
      ([voluntary, involuntary]) => ({ voluntary, involuntary }),
    ),
  };
}

const isRunning = ({ processes, isWhole }: Program): boolean => isWhole && processes.length > 0;

/** NaN where the clocks disagree, as when a container fakes its uptime but not the times at which processes began. */
function ageSeconds({ processes }: Program, uptimeSeconds: number): number {
  const started = processes.reduce((oldest, { stat }) => Math.min(oldest, stat.startTicks), Number.POSITIVE_INFINITY);
  const ticks = Math.round(uptimeSeconds * TICKS_PER_SECOND) - started;
  return ticks >= 0 ? ticks / TICKS_PER_SECOND : Number.NaN;
}
