/** The network stack's counters by protocol and name: `Tcp`, then `RetransSegs`. */
export type Protocols = ReadonlyMap<string, ReadonlyMap<string, number>>;

/** One CPU's work on received packets. */
export interface Softnet {
  cpu: number;
  processed: number;
  dropped: number;
  squeezed: number;
  collisions: number;
  steered: number;
  flowLimited: number;
  backlog: number;
}
