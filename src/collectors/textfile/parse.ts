import {
  boundLabel,
  type Descriptor,
  type Instrument,
  occupiedNames,
  type Sample,
  type SampleList,
} from "../../metrics/model.js";
import type { Attributes } from "../../support/attributes.js";
import { errorMessage, errorType, ReadError } from "../../support/errors.js";
import { pause } from "../../support/time.js";
import { type Line, malformed, parseLine, parseNumber, type SampleLine } from "./syntax.js";

/** How many lines or series are handled between looks at the clock. */
const BATCH = 256;
/** A metric costs far more memory than a series, and 16 MiB can hold nearly two million. */
const MAX_METRICS = 100_000;

export interface FileFamily extends SampleList {
  /** Where it begins in its file. */
  readonly line: number;
  readonly hasHelp: boolean;
  /** Its sets of labels, each in one canonical spelling. */
  readonly labelSets: readonly string[];
}

/** The parts of a histogram or summary that have one set of labels. */
interface Group {
  readonly line: number;
  readonly attributes: Attributes;
  readonly parts: Map<number | "_sum" | "_count", Sample>;
}

interface Draft {
  readonly name: string;
  readonly line: number;
  instrument?: Instrument;
  help?: string;
  /** By their labels. */
  readonly series: Map<string, Sample | Group>;
}

export const atLine = (line: number, error: unknown): ReadError =>
  new ReadError(errorType(error), `line ${line}: ${errorMessage(error)}`);

/** The families of a file in the Prometheus text format. Any fault throws, with its line. */
export async function parseTextfile(text: string, path: string): Promise<FileFamily[]> {
  const drafts = new Map<string, Draft>();
  for (let start = 0, number = 1; start < text.length; number++) {
    if (number % BATCH === 0) await pause();
    const newline = text.indexOf("\n", start);
    const end = newline < 0 ? text.length : newline;
    try {
      const raw = text.slice(start, end);
      // A crash leaves them where data never reached the disk, and so do two writers at once.
      if (raw.includes("\0")) throw new ReadError("half_written", "it has zero bytes in place of text");
      const line = parseLine(raw);
      if (line && line.kind !== "sample" && newline < 0)
        throw new ReadError("half_written", `the file ends before the samples of ${line.name}`);
      if (line) add(drafts, line, number);
      if (drafts.size > MAX_METRICS) throw new ReadError("too_large", "the file has more than 100,000 metric names");
    } catch (error) {
      throw atLine(number, error);
    }
    start = end + 1;
  }

  const families: FileFamily[] = [];
  const names = new Set<string>();
  let count = 0;
  for (const draft of drafts.values()) {
    if (draft.series.size === 0) continue;
    const descriptor = describe(draft, `Read from ${path}.`);
    for (const name of occupiedNames(descriptor, draft.name)) {
      if (names.has(name))
        throw atLine(draft.line, malformed(`${name} belongs to two metrics; put each TYPE line before its samples`));
      names.add(name);
    }
    const samples: Sample[] = [];
    for (const series of draft.series.values()) {
      if (++count % BATCH === 0) await pause();
      for (const sample of "parts" in series ? orderedParts(descriptor, series) : [series]) samples.push(sample);
    }
    const labelSets = [...draft.series.keys()];
    families.push({ descriptor, samples, labelSets, line: draft.line, hasHelp: Boolean(draft.help) });
  }
  return families;
}

function add(drafts: Map<string, Draft>, line: Line, number: number): void {
  if (line.kind === "sample") {
    const [, stem = "", suffix] = /^(.+)(_bucket|_sum|_count)$/.exec(line.name) ?? [];
    const parent = drafts.get(stem);
    const isPart = parent?.instrument === "histogram" || (parent?.instrument === "summary" && suffix !== "_bucket");
    // A name with a TYPE line of its own is no part of another metric.
    if (isPart && !drafts.get(line.name)?.instrument) {
      addSample(parent, line, number, suffix as Sample["suffix"]);
      return;
    }
  }

  const draft: Draft = drafts.get(line.name) ?? { name: line.name, line: number, series: new Map() };
  drafts.set(line.name, draft);
  if (line.kind === "sample") addSample(draft, line, number, undefined);
  else if (line.kind === "help") draft.help ||= line.text;
  // Scripts that print in a loop repeat the TYPE line, which does no harm.
  else if (draft.instrument !== line.instrument) {
    if (draft.instrument) throw malformed(`${line.name} has two types`);
    if (draft.series.size > 0) throw malformed(`the TYPE line of ${line.name} must come before its samples`);
    draft.instrument = line.instrument;
  }
}

function addSample(draft: Draft, sample: SampleLine, line: number, suffix: Sample["suffix"]): void {
  const { name, labels, value } = sample;
  const label = boundLabel(describe(draft, ""));
  const bound = label === undefined ? undefined : boundOf(sample, label, suffix);
  // To Prometheus an empty label is no label.
  const pairs = [...labels].filter(([key, text]) => key !== label && text !== "").sort(([a], [b]) => (a < b ? -1 : 1));
  const labelSet = JSON.stringify(pairs);
  const earlier = draft.series.get(labelSet);
  const twice = (): ReadError => malformed(`${name} is given twice with the same labels`);

  if (label === undefined) {
    if (earlier) throw twice();
    draft.series.set(labelSet, { value, attributes: Object.fromEntries(pairs) });
    return;
  }
  const group = (earlier as Group | undefined) ?? { line, attributes: Object.fromEntries(pairs), parts: new Map() };
  const part = bound ?? (suffix as "_sum" | "_count");
  if (group.parts.has(part)) throw twice();
  group.parts.set(part, { value, attributes: group.attributes, suffix, bound });
  draft.series.set(labelSet, group);
}

/** A bucket's `le` or a summary's `quantile`; nothing for a sum or a count. */
function boundOf({ name, labels }: SampleLine, label: string, suffix: Sample["suffix"]): number | undefined {
  if (label === "le" && !suffix) throw malformed(`${name} is a histogram, so needs _bucket, _sum or _count`);
  const text = labels.get(label);
  if (suffix === "_sum" || suffix === "_count") {
    if (text) throw malformed(`${name} cannot have the label ${label}`);
    return undefined;
  }
  if (!text) throw malformed(`${name} needs the label ${label}`);
  const bound = parseNumber(text);
  const isInRange = label === "le" ? !Number.isNaN(bound) : bound >= 0 && bound <= 1;
  if (!isInRange) throw malformed(`the ${label} of ${name} is out of range`);
  return bound;
}

function describe({ name, instrument = "unknown", help }: Draft, defaultHelp: string): Descriptor {
  return { name, instrument, unit: "", help: help || defaultHelp, verbatim: true };
}

/** Bounds rising, then the sum and the count, as OpenMetrics wants them. Missing parts mark a file that was cut. */
function orderedParts({ name, instrument }: Descriptor, { line, attributes, parts }: Group): Sample[] {
  const [sum, count] = [parts.get("_sum"), parts.get("_count")];
  if (!sum || !count) throw atLine(line, malformed(`${name} lacks its ${sum ? "_count" : "_sum"}`));
  const bounded = [...parts.values()]
    .filter(({ bound }) => bound !== undefined)
    .sort((a, b) => (a.bound ?? 0) - (b.bound ?? 0));
  if (instrument === "histogram") {
    const bound = Number.POSITIVE_INFINITY;
    if (bounded.at(-1)?.bound !== bound) bounded.push({ value: count.value, attributes, suffix: "_bucket", bound });
    const rises = bounded.every(({ value }, at) => value >= (bounded[at - 1]?.value ?? 0));
    if (!rises || bounded.at(-1)?.value !== count.value) {
      throw atLine(line, malformed(`the buckets of ${name} must be cumulative, and end at its _count`));
    }
  }
  return [...bounded, sum, count];
}
