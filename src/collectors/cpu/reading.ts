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

/** Counts of the scheduler's work since boot. */
export interface Activity {
  contextSwitches?: number;
  interrupts?: number;
  processesCreated?: number;
  linux?: {
    softInterrupts?: number;
    softInterruptsByVector: number[];
    bootTimeSeconds?: number;
    running?: number;
    blocked?: number;
  };
}

export interface Throttles {
  package: number;
  core?: number;
  count: number;
}
