import type { Pass, Reader } from "../host/pass.js";
import type { Family } from "../metrics/model.js";
import type { Attributes } from "../support/attributes.js";
import { ClosedSource } from "../support/errors.js";

/** What a unit got. With an error, the families are those that the error did not touch. */
export interface Collected {
  readonly families: readonly Family[];
  readonly error?: unknown;
  /** The sources that this process may not read, where that is no failure. */
  readonly closed?: readonly ClosedSource[];
}

export type Collect = (pass: Pass) => Promise<Collected>;

/** The part of a collector that runs, fails and times out on its own. */
export interface Unit {
  /** The collector's. Several units may share it, and are then reported as one. */
  readonly name: string;
  /** The node_exporter collector whose metrics this unit gives. */
  readonly alias?: string | undefined;
  readonly attributes?: Attributes | undefined;
  readonly collect: Collect;
  readonly tellsOwnFaults?: boolean | undefined;
  /** Whether node_exporter would count these families as a success. */
  readonly hasData?: ((families: readonly Family[]) => boolean) | undefined;
}

/** A reader, and what makes families of its reading. */
export interface Feed {
  readonly reader: Reader<unknown>;
  readonly recorder: { record(reading: unknown): Family | readonly Family[]; readonly isMuted?: boolean };
}

/**
 * Only the readers of these feeds run, and one that fails costs only the metrics that it feeds.
 * A closed source is a failure only where the user has named the collector, and it has nothing else to give.
 */
export function collectFeeds(feeds: readonly Feed[], isNamed: boolean): Collect {
  const readers = [...new Set(feeds.map(({ reader }) => reader))];
  const fed = feeds.map(({ reader, recorder }) => ({ recorder, index: readers.indexOf(reader) }));
  return async (pass) => {
    const readings: unknown[] = [];
    const errors: unknown[] = [];
    // All are begun before any is awaited, so that one that waits holds up no other.
    const results = await Promise.allSettled(readers.map((reader) => pass.read(reader)));
    for (const [index, result] of results.entries()) {
      if (result.status === "fulfilled") readings[index] = result.value;
      else errors.push(result.reason);
      errors.push(...pass.faultsOf(readers[index] as Reader<unknown>));
    }
    const families: Family[] = [];
    for (const { recorder, index } of fed) {
      if (readings[index] === undefined) continue;
      const recorded = recorder.record(readings[index]);
      if ("descriptor" in recorded) families.push(recorded);
      else for (const family of recorded) families.push(family);
    }
    if (errors.length === 0) return { families };
    const closed = errors.filter((error) => error instanceof ClosedSource);
    const error = errors.find((one) => !(one instanceof ClosedSource));
    return { families, closed, error: error ?? (isNamed && !families.some(hasPoints) ? closed[0] : undefined) };
  };
}

export const hasPoints = (family: Family): boolean => "values" in family && family.values.length > 0;
