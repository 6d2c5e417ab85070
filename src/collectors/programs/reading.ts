import type { ProcessStat } from "./stat.js";

/** One figure for all the processes of a watched program. */
export interface ProgramAmount {
  name: string;
  value: number;
}

export interface ProgramReadings {
  programProcesses: ProgramAmount[];
  programThreads: ProgramAmount[];
  programVirtualBytes: ProgramAmount[];
  programResidentBytes: ProgramAmount[];
  programMemoryShare: ProgramAmount[];
  programPendingSignals: ProgramAmount[];
  programDescriptors: ProgramAmount[];
  programUptimeSeconds: ProgramAmount[];
  programCpu: { name: string; userSeconds: number; systemSeconds: number }[];
  programCpuShares: { name: string; user: number; system: number }[];
  programFaults: { name: string; major: number; minor: number }[];
  programDiskIo: { name: string; readBytes: number; writtenBytes: number; reads: number; writes: number }[];
  programContextSwitches: { name: string; voluntary: number; involuntary: number }[];
}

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
