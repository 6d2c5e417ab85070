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
  programDescriptors: ProgramAmount[];
  programUptimeSeconds: ProgramAmount[];
  programCpu: { name: string; userSeconds: number; systemSeconds: number }[];
  programFaults: { name: string; major: number; minor: number }[];
  programDiskIo: { name: string; readBytes: number; writtenBytes: number }[];
  programContextSwitches: { name: string; voluntary: number; involuntary: number }[];
}
