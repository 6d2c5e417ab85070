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
