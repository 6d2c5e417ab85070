import type { Pass, Reader } from "../host/pass.js";
import type { Source } from "../host/source.js";

/** Counters that are read closer together than this say little of a rate. */
const MIN_APART_MS = 1000;

export interface Dated<Reading> {
  readonly reading: Reading;
  /** In Unix milliseconds. */
  readonly at: number;
}

/** Each gives nothing where no scrape has read the source, or the read failed or is still waiting. */
export interface Kept<Reading> {
  last(): Promise<Dated<Reading> | undefined>;
  /** One from at least a second before the last. */
  earlier(): Promise<Dated<Reading> | undefined>;
}

type Read = Dated<Promise<unknown>>;

/** Holds on to a few of the readings that scrapes have made anyway. It never runs a reader. */
export class LastReadings {
  readonly #readers: ReadonlyMap<Source<unknown>, Reader<unknown>>;
  readonly #kept = new Map<Reader<unknown>, { last?: Read; earlier?: Read; candidate?: Read }>();

  /** `readers` has those of the sources that are open. */
  constructor(readers: ReadonlyMap<Source<unknown>, Reader<unknown>>) {
    this.#readers = readers;
  }

  keep<Reading>(source: Source<Reading>): Kept<Reading> {
    const reader = this.#readers.get(source);
    const reads = (reader && this.#kept.get(reader)) ?? {};
    if (reader) this.#kept.set(reader, reads);
    return { last: () => ifDone<Reading>(reads.last), earlier: () => ifDone<Reading>(reads.earlier) };
  }

  takeFrom(pass: Pass): void {
    for (const [reader, reads] of this.#kept) {
      const reading = pass.begun(reader);
      if (!reading || reading === reads.last?.reading) continue;
      reads.last = { reading, at: Date.now() };
      if (reads.candidate && reads.last.at - reads.candidate.at < MIN_APART_MS) continue;
      reads.earlier = reads.candidate;
      reads.candidate = reads.last;
    }
  }
}

async function ifDone<Reading>(read: Read | undefined): Promise<Dated<Reading> | undefined> {
  // Of two that are settled, the first wins.
  const reading = await Promise.race([read?.reading, undefined]).catch(() => undefined);
  return read && reading !== undefined ? { reading: reading as Reading, at: read.at } : undefined;
}
