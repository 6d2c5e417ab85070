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
