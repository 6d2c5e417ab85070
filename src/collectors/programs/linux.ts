import type { Filter } from "../../filter/filter.js";
import type { SlowFiles } from "../../host/files.js";
import type { LinuxHost } from "../../host/linux.js";
import { halfOf, type Pass, type Reader } from "../../host/pass.js";
import { share } from "../../metrics/entry.js";
import { stat as hostStat } from "../cpu/sources.js";
import { TICKS_PER_SECOND } from "../cpu/stat.js";
import { usage as hostMemory } from "../memory/sources.js";
import { uptimeSeconds } from "../uptime.js";
import { censusReader } from "./census.js";
import { mask, offLoop, openDescriptors, residentBytes, threadCounts, threadIds, threadStatuses } from "./files.js";
import type { Process, Program, ProgramReadings } from "./reading.js";
import type { ProcessStat } from "./stat.js";
import { type Counts, type Figures, ProgramTotals, STUCK } from "./totals.js";
import { cpuSharesReader } from "./utilization.js";

export type ProgramReaders = { readonly [Name in keyof ProgramReadings]: Reader<ProgramReadings[Name]> };

type Measure<T> = (process: Process, pass: Pass) => T | Promise<T>;

type Count = (process: Process, pass: Pass, earlierThreads: Iterable<string>) => Counts | Promise<Counts>;

const NO_COUNTS: Counts = new Map();
const NONE = Number.NaN;

/** One reader for each kind of file, so that a file that no metric needs stays unopened. */
export function openProgramReaders(host: LinuxHost, names: Filter): ProgramReaders {
  const { files, log } = host;
  const uptime = uptimeSeconds.linux(host);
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

  function accumulated<T>(
    count: Count,
    shape: (sums: Figures) => T,
    canHang?: boolean,
  ): Reader<(T & { name: string })[]> {
    const totals = new ProgramTotals();
    const each = ofEachProcess((process, pass) => count(process, pass, totals.threadsOf(process)), canHang);
    return async (pass) => {
      const [counts, programs] = [await pass.read(each), await pass.read(census)];
      const sums = programs && totals.advance(programs, (process) => counts?.get(process) ?? NO_COUNTS);
      return programs?.map(({ name }, at) => ({ name, ...shape(sums?.[at] as Figures) }));
    };
  }

  const threads = ofEachProcess((process) => threadIds(files, process));
  const fromThreads =
    (file: string, keys: readonly string[]): Count =>
    async (process, pass, earlier) => {
      // The kernel's list can skip a thread when another ends meanwhile. On its return it would be counted from zero.
      const listed = (await pass.read(threads))?.get(process) ?? [];
      const count = (from: Pick<SlowFiles, "read">): Promise<Counts> =>
        threadCounts(files, from, process, new Set([...listed, ...earlier]), file, keys);
      if (file !== "io") return count(files);
      return offLoop(files, halfOf(pass), process.pid, count, STUCK);
    };
  const fromStat =
    (pick: (stat: ProcessStat) => Figures): Count =>
    ({ pid, stat }) =>
      stat.isStuck ? STUCK : new Map([[pid, pick(stat)]]);

  const ofThreads = async <T>(process: Process, pass: Pass, parse: (status: Buffer) => T): Promise<(T | undefined)[]> =>
    threadStatuses(files, process, (await pass.read(threads))?.get(process) ?? [], parse);

  const resident = summed((process) => residentBytes(files, process));
  const cpu = accumulated(
    fromStat((stat) => [stat.userTicks, stat.systemTicks]),
    ([user = NONE, system = NONE]) => ({
      userSeconds: user / TICKS_PER_SECOND,
      systemSeconds: system / TICKS_PER_SECOND,
    }),
  );
  const affinities = ofEachProcess((process, pass) =>
    ofThreads(process, pass, (status) => mask(status, "Cpus_allowed")),
  );

  /** For each running program, the online CPUs that any of its threads may run on. */
  const usableCpus: Reader<Map<string, number>> = async (pass) => {
    const [ofProcess, online] = [await pass.read(affinities), await pass.read(hostStat(host))];
    if (!online?.complete) return undefined;
    const count = ({ processes }: Program): number => {
      const masks = [...new Set(processes.flatMap((process) => ofProcess?.get(process) ?? [undefined]))];
      if (!masks.every((one) => one !== undefined)) return NONE;
      return online.cpus.filter(({ id }) => masks.some((one) => (one >> BigInt(id)) & 1n)).length;
    };
    return new Map((await pass.read(census))?.filter(isRunning).map((program) => [program.name, count(program)]));
  };

  return {
    programProcesses: async (pass) =>
      (await pass.read(census))
        ?.filter(({ isWhole }) => isWhole)
        .map(({ name, processes }) => ({ name, value: processes.length })),
    programThreads: summed(({ stat }) => stat.threads - Number(stat.isZombie)),
    programVirtualBytes: summed(({ stat }) => (stat.isZombie ? Number.NaN : stat.virtualBytes)),
    programResidentBytes: resident,
    programMemoryShare: async (pass) => {
      const total = (await pass.read(hostMemory.linux(host)))?.total ?? NONE;
      return (await pass.read(resident))?.map(({ name, value }) => ({ name, value: share(value, total) }));
    },
    // A signal waits either for one thread, or for whichever of them takes it. `SigQ` counts all of the user's.
    programPendingSignals: summed(async (process, pass) => {
      const all = await ofThreads(process, pass, (status) => ({
        own: bitsIn(mask(status, "SigPnd")),
        shared: bitsIn(mask(status, "ShdPnd")),
      }));
      return all.reduce((sum, thread) => sum + (thread?.own ?? NONE), all[0]?.shared ?? 0);
    }),
    programDescriptors: summed((process) => openDescriptors(files, process)),
    programUptimeSeconds: async (pass, fail) => {
      const running = (await pass.read(census))?.filter(isRunning);
      // Read afresh: the pass's own reading may be from before the newest process began.
      const now = (await uptime(pass, fail)) ?? Number.NaN;
      return running?.map((program) => ({ name: program.name, value: ageSeconds(program, now) }));
    },
    programCpu: cpu,
    programCpuShares: cpuSharesReader(cpu, usableCpus, uptime),
    programFaults: accumulated(
      fromStat((stat) => [stat.majorFaults, stat.minorFaults]),
      ([major = NONE, minor = NONE]) => ({ major, minor }),
    ),
    programDiskIo: accumulated(
      fromThreads("io", ["read_bytes", "write_bytes", "syscr", "syscw"]),
      ([readBytes = NONE, writtenBytes = NONE, reads = NONE, writes = NONE]) => ({
        readBytes,
        writtenBytes,
        reads,
        writes,
      }),
      true,
    ),
    programContextSwitches: accumulated(
      fromThreads("status", ["voluntary_ctxt_switches", "nonvoluntary_ctxt_switches"]),
      ([voluntary = NONE, involuntary = NONE]) => ({ voluntary, involuntary }),
    ),
  };
}

const bitsIn = (bits: bigint | undefined): number => bits?.toString(2).replaceAll("0", "").length ?? NONE;

const isRunning = ({ processes, isWhole }: Program): boolean => isWhole && processes.length > 0;

/** NaN where the clocks disagree, as when a container fakes its uptime but not the times at which processes began. */
function ageSeconds({ processes }: Program, uptimeSeconds: number): number {
  const started = processes.reduce((oldest, { stat }) => Math.min(oldest, stat.startTicks), Number.POSITIVE_INFINITY);
  const ticks = Math.round(uptimeSeconds * TICKS_PER_SECOND) - started;
  return ticks >= 0 ? ticks / TICKS_PER_SECOND : Number.NaN;
}
