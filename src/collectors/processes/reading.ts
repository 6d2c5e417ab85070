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
