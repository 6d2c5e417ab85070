import { boundLabel, type Descriptor, type Instrument, type Sample, type Speller } from "../../metrics/model.js";
import { pause } from "../../support/time.js";
import type { Faults } from "./faults.js";
import { boundOf, goSpelling, type Part, PLACES, placeOf, settleParts } from "./parts.js";
import { type Fingerprint, fingerprintOf, Owners, Rows } from "./series.js";
import { type Line, type SampleLine, shown } from "./syntax.js";

/** How many lines or series are handled between looks at the clock. */
export const BATCH = 256;

/** How a file's samples are to stand on the page. */
export interface Spelling {
  readonly speller: Speller;
  /** Bounds are spelled as node_exporter spells them, so that no series changes when it is replaced. */
  readonly servesNode: boolean;
}

/** A metric of one file. It is its own descriptor, since a file may have 100,000. */
export interface FileFamily extends Descriptor {
  instrument: Instrument;
  help: string;
  hasType: boolean;
  /** Its name on the page; "" until it has a sample. */
  pageName: string;
  /** Where it begins in its file. */
  readonly line: number;
  isRegular: boolean;
  /** Whether a limit has cut a label of it. */
  isCut: boolean;
  /** While the file is read, the ends of a chain of rows. After that, the first row and the one past the last. */
  first: number;
  last: number;
}

/** The most that a file can hold. */
export interface Extent {
  readonly samples: number;
  readonly bytes: number;
  readonly mayHaveParts: boolean;
}

/** A part of a text keeps all of it in memory, and a name is part of a line. */
const detached = (text: string): string => Buffer.from(text).toString();

/** Gathers a file's lines into metrics. A fault costs its line, and less where that can still be served. */
export class Families {
  readonly byName = new Map<string, FileFamily>();
  readonly #spelling: Spelling;
  readonly #faults: Faults;
  readonly #rows: Rows;
  readonly #owners: Owners;
  /** The next row of the same metric, or 0. The rows of a series follow one another in this chain. */
  readonly #next: Int32Array;
  /** These are filled for histograms and summaries alone; the first two only at a series' first row. */
  readonly #lastOfSeries: Int32Array;
  readonly #hasLastBucket: Uint8Array;
  readonly #places: Uint8Array;
  readonly #bounds: Float64Array;
  readonly #values: Float64Array;

  constructor(spelling: Spelling, faults: Faults, { samples, bytes, mayHaveParts }: Extent) {
    // A count may bring a bucket with it.
    const rows = mayHaveParts ? 2 * samples : samples;
    const parts = mayHaveParts ? rows : 0;
    this.#spelling = spelling;
    this.#faults = faults;
    this.#rows = new Rows(rows, Math.ceil(1.05 * bytes) + 256);
    this.#owners = new Owners(samples);
    this.#next = new Int32Array(rows);
    this.#lastOfSeries = new Int32Array(parts);
    this.#hasLastBucket = new Uint8Array(parts);
    this.#places = new Uint8Array(parts);
    this.#bounds = new Float64Array(parts);
    this.#values = new Float64Array(parts);
  }

  add(line: Line, number: number): void {
    if (line.kind === "sample") {
      if (line.doubt) this.#faults.add(number, "parse_error", line.doubt);
      const cut = line.name.lastIndexOf("_");
      const suffix = line.name.slice(cut);
      const mayBePart = suffix === "_bucket" || suffix === "_sum" || suffix === "_count";
      const parent = mayBePart ? this.byName.get(line.name.slice(0, cut)) : undefined;
      const isPart = parent?.instrument === "histogram" || (parent?.instrument === "summary" && suffix !== "_bucket");
      // A name with a TYPE line of its own is no part of another metric.
      if (mayBePart && isPart && !this.byName.get(line.name)?.hasType) this.#addSample(parent, line, number, suffix);
      else this.#addSample(this.#familyOf(line.name, number), line, number, undefined);
      return;
    }
    const family = this.#familyOf(line.name, number);
    if (line.kind === "help") family.help ||= detached(line.text);
    // Scripts that print in a loop repeat the TYPE line, which does no harm.
    else if (family.instrument === line.instrument) family.hasType = true;
    else if (family.hasType) this.#fault(number, family, "has two types; the first stands");
    else if (family.pageName) this.#fault(number, family, "stays untyped: its TYPE line must come before its samples");
    else [family.instrument, family.hasType] = [line.instrument, true];
  }

  /** The metrics that have samples, and their rows in the order of the page. */
  async finish(): Promise<{ families: FileFamily[]; rows: Rows }> {
    const families = [...this.byName.values()].filter(({ first }) => first >= 0);
    const order = new Int32Array(this.#rows.count);
    let [count, steps] = [0, 0];
    for (const family of families) {
      const start = count;
      for (let row = family.first; row >= 0; ) {
        if (++steps % BATCH === 0) await pause();
        const last = boundLabel(family) ? (this.#lastOfSeries[row] as number) : row;
        if (boundLabel(family)) for (const part of this.#settle(family, row, last)) order[count++] = part.row;
        else order[count++] = row;
        row = this.#next[last] || -1;
      }
      [family.first, family.last] = [start, count];
    }

    // Most writers keep the page's order.
    if (order.subarray(0, count).every((row, at) => row === at)) return { families, rows: this.#rows };
    const rows = new Rows(count, this.#rows.text(0, this.#rows.count).length);
    for (let at = 0; at < count; at++) {
      if (at % BATCH === 0) await pause();
      this.#rows.copyTo(rows, order[at] as number);
    }
    return { families, rows };
  }

  #familyOf(given: string, line: number): FileFamily {
    let family = this.byName.get(given);
    if (!family) {
      const name = detached(given);
      family = {
        name,
        instrument: "unknown",
        unit: "",
        help: "",
        verbatim: true,
        hasType: false,
        pageName: "",
        line,
        isRegular: true,
        isCut: false,
        first: -1,
        last: -1,
      };
      this.byName.set(name, family);
    }
    return family;
  }

  #fault(line: number, { name }: FileFamily, message: string): void {
    this.#faults.add(line, "parse_error", `${shown(name)} ${message}`);
  }

  #addSample(family: FileFamily, { labels, value }: SampleLine, line: number, suffix: Sample["suffix"]): void {
    const { speller } = this.#spelling;
    const label = boundLabel(family);
    const place = placeOf(suffix);
    const bound = label && place === PLACES.bounded ? boundOf(labels.get(label), label) : 0;
    if (typeof bound === "string") {
      this.#fault(line, family, bound);
      return;
    }
    if (label && place !== PLACES.bounded && labels.get(label))
      this.#fault(line, family, `cannot have the label ${label} on its ${suffix}, which is served without`);
    if (label) labels.delete(label);

    family.pageName ||= speller.name(family);
    const { text, uncut } = speller.labels(family, labels);
    family.isCut ||= text !== uncut;
    const series = fingerprintOf(`${family.pageName} ${uncut}`);
    // Two names of a file may be one on the page. That is for the merge to settle.
    const own: Fingerprint = [series[0], series[1] ^ family.line];
    const head = this.#owners.claim(own, this.#rows.count);

    if (!label) {
      const isFirst = head === this.#rows.count;
      if (isFirst)
        this.#link(family, family.last, this.#rows.add(speller.line(family.pageName, text, value), line, series));
      else this.#fault(line, family, "is given twice with the same labels; the first is served");
      if (isFirst && family.instrument === "counter" && !(value >= 0)) family.isRegular = false;
      return;
    }

    const addPart = (place: number, bound: number): void => {
      const isBounded = place <= PLACES.implied;
      const name = family.pageName + (isBounded ? (label === "le" ? "_bucket" : "") : suffix);
      const spelled = (this.#spelling.servesNode && goSpelling(bound)) || speller.number(bound);
      const all = isBounded ? `${text}${text && ","}${label}="${spelled}"` : text;
      const row = this.#rows.add(speller.line(name, all, value), line, series);
      this.#link(family, row === head ? family.last : (this.#lastOfSeries[head] as number), row);
      this.#lastOfSeries[head] = row;
      this.#places[row] = place;
      this.#bounds[row] = bound;
      this.#values[row] = value;
    };
    addPart(place, bound);
    if (bound === Number.POSITIVE_INFINITY) this.#hasLastBucket[head] = 1;
    if (label === "le" && place === PLACES.count && !this.#hasLastBucket[head])
      addPart(PLACES.implied, Number.POSITIVE_INFINITY);
  }

  #link(family: FileFamily, before: number, row: number): void {
    if (before < 0) family.first = row;
    else {
      this.#next[row] = this.#next[before] as number;
      this.#next[before] = row;
    }
    if (before === family.last) family.last = row;
  }

  #settle(family: FileFamily, first: number, last: number): Part[] {
    const given: Part[] = [];
    for (let row = first; given.at(-1)?.row !== last; row = this.#next[row] as number) {
      const [place = 0, bound = 0, value = 0] = [this.#places[row], this.#bounds[row], this.#values[row]];
      given.push({ row, place, bound, value });
    }
    const { parts, isRegular } = settleParts(given, family.instrument, (row, message) =>
      this.#fault(this.#rows.lineOf(row), family, message),
    );
    family.isRegular &&= isRegular;
    return parts;
  }
}
