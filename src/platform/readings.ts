/**
 * What an operating system says, in base units: bytes, seconds, hertz and plain counts.
 *
 * What a platform does not measure is left undefined, never 0. A number that could not be read is NaN, which
 * carries through arithmetic and is left off the page in the same way. What only one OS has sits under its name.
 */
export interface Readings {
  uptime: { seconds: number };
  cpu: CpuReading;
  cpuUtilization: CpuUtilization;
  cpuCores: { physical: number };
  cpuFrequencies: CpuFrequency[];
  activity: Activity;
  load: Load;
  memory: Memory;
  swap: SwapDevice[];
  paging: Paging;
  disks: Disk[];
  diskSizes: { name: string; bytes: number }[];
  filesystems: Filesystems;
  fileLocks: FileLocks[];
  interfaces: NetworkInterface[];
  connections: Connections;
  processes: Processes;
  processLimits: ProcessLimits;
  pressure: Stall[];
  fileDescriptors: { allocated: number; limit: number };
  conntrack: { entries?: number; limit?: number };
  protocols: Protocols;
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

export const CPU_MODES = ["user", "nice", "system", "idle", "iowait", "interrupt", "softirq", "steal"] as const;

/** One number for each of `CPU_MODES`, in that order. */
export type ByMode = readonly number[];

export interface Cpu {
  id: number;
  seconds: ByMode;
  /** Time spent running guests, which is already part of user and nice. */
  linux?: { guestSeconds: number; guestNiceSeconds: number };
}

export interface CpuReading {
  online?: number;
  cpus: Cpu[];
  /** The sum over CPUs. It keeps the time of those that have gone offline or been reset. */
  totalSeconds: ByMode;
}

export interface CpuUtilization {
  cpus: { id: number; shares: ByMode }[];
  totalShares: ByMode;
}

export interface CpuFrequency {
  id: number;
  hertz: number;
}

/** Counts of the scheduler's work since boot. */
export interface Activity {
  contextSwitches?: number;
  interrupts?: number;
  processesCreated?: number;
  linux?: { softInterrupts?: number; bootTimeSeconds?: number; running?: number; blocked?: number };
}

export interface Load {
  oneMinute: number;
  fiveMinutes: number;
  fifteenMinutes: number;
}

/** `used`, `free`, `buffers` and `cached` sum to `total`. */
export interface Memory {
  total: number;
  used: number;
  free: number;
  buffers?: number;
  cached?: number;
  /** What programs could still take without swapping. */
  available?: number;
  shared?: number;
  /** Every line of meminfo by its key: those with a unit, and those without. */
  linux?: { bytes: ReadonlyMap<string, number>; counts: ReadonlyMap<string, number> };
}

export interface SwapDevice {
  name?: string;
  usedBytes: number;
  freeBytes: number;
}

export interface Paging {
  majorFaults?: number;
  minorFaults?: number;
  pagesSwappedIn?: number;
  pagesSwappedOut?: number;
  /** Every line of vmstat by its key. */
  linux?: { oomKills: number | undefined; allCounters(): ReadonlyMap<string, number> };
}

export interface Disk {
  /** Undefined where the platform only has the sum over all disks. */
  name?: string;
  readBytes?: number;
  writtenBytes?: number;
  reads?: number;
  writes?: number;
  mergedReads?: number;
  mergedWrites?: number;
  readSeconds?: number;
  writeSeconds?: number;
  busySeconds?: number;
  weightedBusySeconds?: number;
  pending?: number;
  linux?: {
    major: number;
    minor: number;
    discards: number;
    mergedDiscards: number;
    discardedSectors: number;
    discardSeconds: number;
    flushes: number;
    flushSeconds: number;
  };
}

export interface Mount {
  device: string;
  mountPoint: string;
  type: string;
  readOnly?: boolean;
  linux?: { major: number; minor: number };
}

/** `usedBytes`, `freeBytes` and `reservedBytes` sum to `totalBytes`. */
export interface Space {
  totalBytes: number;
  usedBytes: number;
  freeBytes: number;
  reservedBytes?: number;
  totalInodes?: number;
  freeInodes?: number;
}

export interface Filesystems {
  measured: { mount: Mount; space: Space }[];
  unavailable: { mount: Mount; errorType: string }[];
}

export interface FileLocks {
  device: string | undefined;
  mechanism: string;
  mode: string | undefined;
  type: "read" | "write";
  count: number;
}

export interface NetworkInterface {
  name: string;
  receivedBytes?: number;
  transmittedBytes?: number;
  receivedPackets?: number;
  transmittedPackets?: number;
  receiveErrors?: number;
  transmitErrors?: number;
  receiveDrops?: number;
  transmitDrops?: number;
  linux?: {
    receiveFifo: number;
    receiveFrame: number;
    receiveCompressed: number;
    receiveMulticast: number;
    transmitFifo: number;
    transmitCollisions: number;
    transmitCarrier: number;
    transmitCompressed: number;
  };
}

export const TCP_STATES = [
  "established",
  "syn_sent",
  "syn_received",
  "fin_wait_1",
  "fin_wait_2",
  "time_wait",
  "closed",
  "close_wait",
  "last_ack",
  "listen",
  "closing",
] as const;

export interface Connections {
  /** One count for each of `TCP_STATES`, in that order. */
  tcp?: readonly number[];
  udp?: number;
}

export const PROCESS_STATES = ["running", "sleeping", "stopped", "defunct", "blocked"] as const;

export type ProcessState = (typeof PROCESS_STATES)[number];

export interface Processes {
  /** Where a platform does not tell states apart, `total` alone is given. */
  byState?: Partial<Record<ProcessState, number>>;
  total: number;
  linux?: {
    byStateLetter: ReadonlyMap<string, number>;
    threads: number;
    /** The PIDs of the processes that have more than one thread. */
    threaded: readonly string[];
  };
}

export interface ProcessLimits {
  processIds?: number;
  threads?: number;
}

/** One figure for all the processes of a watched program. */
export interface ProgramAmount {
  name: string;
  value: number;
}

export interface Stall {
  resource: string;
  kind: "some" | "full";
  seconds: number;
}

/** The network stack's counters by protocol and name: `Tcp`, then `RetransSegs`. */
export type Protocols = ReadonlyMap<string, ReadonlyMap<string, number>>;
