import type { Source } from "./entry.js";
import type { Cell, Definition, Instrument, Table } from "./model.js";
import { unitOf } from "./node.js";

/** The most keys that a set keeps track of. The longest of these files has about 500. */
const MAX_KEYS = 2000;
const NO_CELLS: readonly Cell[] = [];

/** Records one line of a file. `group` and `key` are only joined when they are first seen. */
export type Line = (group: string, key: string, value: number) => void;

/** Metrics without labels that are named after the keys of a kernel file, so that only the host can list them. */
export interface KeyedSet<Reading = unknown> {
  readonly from: Source<Reading>;
  readonly instrument: Instrument;
  /** Nothing for a key that is not to be served. */
  describe(group: string, key: string): { name: string; help: string } | undefined;
  observe(reading: Reading, line: Line): void;
}

export function keyed<Reading>(set: KeyedSet<Reading>): KeyedSet {
  return set;
}

export class KeyedRecorder {
  readonly #set: KeyedSet;
  readonly #admit: (metric: Definition) => boolean;
  /** By group and key; null for those that are not served. */
  readonly #metrics = new Map<string, Map<string, Definition | null>>();
  #keys = 0;
  #served = 0;

  /** `admit` is asked once for each metric, and says whether to serve it. */
  constructor(set: KeyedSet, admit: (metric: Definition) => boolean) {
    this.#set = set;
    this.#admit = admit;
  }

  /** The host has such metrics, but the filters leave none. */
  get isMuted(): boolean {
    return this.#keys > 0 && this.#served === 0;
  }

  record(reading: unknown): Table[] {
    const tables: Table[] = [];
    this.#set.observe(reading, (group, key, value) => {
      if (Number.isNaN(value)) return;
      const known = this.#metrics.get(group)?.get(key);
      const descriptor = known === undefined ? this.#learn(group, key) : known;
      if (descriptor) tables.push({ descriptor, width: 0, cells: NO_CELLS, values: [value] });
    });
    return tables;
  }

  #learn(group: string, key: string): Definition | null {
    if (this.#keys >= MAX_KEYS) return null;
    this.#keys++;
    const { name = "", help = "" } = this.#set.describe(group, key) ?? {};
    const metric: Definition = {
      name,
      help,
      instrument: this.#set.instrument,
      unit: unitOf(name),
      verbatim: true,
      attributes: [],
      level: "recommended",
      stability: "development",
      extension: false,
      health: false,
    };
    // The key is the host's text, and may be anything.
    const served = /^\w{1,200}$/.test(name) && this.#admit(metric) ? metric : null;
    if (served) this.#served++;
    this.#metrics.set(group, (this.#metrics.get(group) ?? new Map()).set(key, served));
    return served;
  }
}
