import type { Source } from "../host/source.js";
import type { Discovered } from "./collector.js";
import type { Cell, Definition, Instrument, Table } from "./model.js";
import { unitOf } from "./node.js";
import { TableBuilder } from "./recorder.js";

/** The most keys that a set keeps track of. The longest of these files has about 500. */
const MAX_KEYS = 2000;

/** Records one line of a file. `group` and `key` are only joined when they are first seen. */
export type Line = (group: string, key: string, value: number, ...labels: Cell[]) => void;

/** `node_*` metrics that are named after the keys of a kernel file, so that only the host can list them. */
interface KeyedSet<Reading> {
  readonly from: Source<Reading>;
  readonly instrument: Instrument;
  readonly attributes?: readonly string[];
  /** Nothing for a key that is not to be served. It may differ from the set in its instrument and labels. */
  describe(
    group: string,
    key: string,
  ): { name: string; help: string; instrument?: Instrument; attributes?: readonly string[] } | undefined;
  observe(reading: Reading, line: Line): void;
}

export function keyed<Reading>(set: KeyedSet<Reading>): Discovered {
  return { from: set.from, recorder: (admit) => new KeyedRecorder(set, admit) };
}

class KeyedRecorder<Reading> {
  readonly #set: KeyedSet<Reading>;
  readonly #admit: (metric: Definition) => boolean;
  /** By group and key; null for those that are not served. */
  readonly #byKey = new Map<string, Map<string, TableBuilder | null>>();
  /** Several keys may lead to one metric. */
  readonly #byName = new Map<string, TableBuilder>();
  #keys = 0;

  constructor(set: KeyedSet<Reading>, admit: (metric: Definition) => boolean) {
    this.#set = set;
    this.#admit = admit;
  }

  get isMuted(): boolean {
    return this.#keys > 0 && this.#byName.size === 0;
  }

  record(reading: Reading): Table[] {
    const begun = new Set<TableBuilder>();
    this.#set.observe(reading, (group, key, value, ...labels) => {
      if (Number.isNaN(value)) return;
      const known = this.#byKey.get(group)?.get(key);
      const table = known === undefined ? this.#learn(group, key) : known;
      if (!table) return;
      if (!begun.has(table)) begun.add(table.begin());
      table.point(value, ...labels);
    });
    return Array.from(begun, (table) => table.end());
  }

  #learn(group: string, key: string): TableBuilder | null {
    if (this.#keys >= MAX_KEYS) return null;
    this.#keys++;
    const set = this.#set;
    const described = set.describe(group, key);
    const { name = "", help = "", instrument = set.instrument, attributes = set.attributes ?? [] } = described ?? {};
    const metric: Definition = {
      name,
      help,
      instrument,
      unit: unitOf(name),
      verbatim: true,
      attributes: attributes.map((key, column) => ({ key, column })),
      level: "recommended",
      stability: "development",
      extension: false,
      health: false,
    };
    const isKnown = this.#byName.has(name);
    // The key is the host's text, and may be anything.
    if (!isKnown && /^\w{1,200}$/.test(name) && this.#admit(metric))
      this.#byName.set(name, new TableBuilder(metric, attributes.length));
    // Without labels, nothing would tell a second key from the first.
    const table = (isKnown && attributes.length === 0 ? undefined : this.#byName.get(name)) ?? null;
    this.#byKey.set(group, (this.#byKey.get(group) ?? new Map()).set(key, table));
    return table;
  }
}
