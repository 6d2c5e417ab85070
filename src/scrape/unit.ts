import type { Pass, Reader } from "../host/pass.js";
import type { Family } from "../metrics/model.js";
import type { Attributes } from "../support/attributes.js";

/** What a collector got. With an error, the families are those that the error did not touch. */
export interface Collected {
  readonly families: readonly Family[];
  readonly error?: unknown;
}

export type Collect = (pass: Pass) => Promise<Collected>;

/** A unit that runs, fails and times out on its own. */
export interface Collector {
  /** Several units may share a name, and are then reported as one. */
  readonly name: string;
  /** The node_exporter collector whose metrics this unit gives. */
  readonly alias?: string | undefined;
  readonly attributes?: Attributes;
  readonly collect: Collect;
}

/** A reader, and what makes families of its reading. */
export interface Feed {
  readonly reader: Reader<unknown>;
  readonly recorder: { record(reading: unknown): Family | Family[] };
}

/** Collects catalogue metrics. Only their readers run, and a reader that fails costs only the metrics that it feeds. */
export function collectMetrics(metrics: readonly Feed[]): Collect {
  const readers = [...new Set(metrics.map(({ reader }) => reader))];
  const fed = metrics.map(({ reader, recorder }) => ({ recorder, index: readers.indexOf(reader) }));
  return async (pass) => {
    const results = await Promise.allSettled(readers.map((reader) => pass.read(reader)));
    const families: Family[] = [];
    for (const { recorder, index } of fed) {
      const result = results[index];
      if (result?.status !== "fulfilled" || result.value === undefined) continue;
      const recorded = recorder.record(result.value);
      if (Array.isArray(recorded)) families.push(...recorded);
      else families.push(recorded);
    }
    return { families, error: results.find((result) => result.status === "rejected")?.reason };
  };
}
