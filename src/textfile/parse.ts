import { boundLabel, occupiedNames } from "../exposition/names.js";
import type { Descriptor, Instrument, Sample, SampleList } from "../metrics/model.js";
import type { Attributes } from "../support/attributes.js";
import { errorMessage, errorType, ReadError } from "../support/errors.js";
import { pause } from "../support/time.js";
import { type Line, malformed, parseLine, parseNumber } from "./syntax.js";

export interface FileFamily extends SampleList {
  /** Where it begins in its file. */
  readonly line: number;
  /** Its sets of labels, each in one canonical spelling. */
  readonly labelSets: ReadonlySet<string>;
}

/** The samples that have one set of labels: one, or the parts of a histogram or summary. */
interface Group {
  readonly line: number;
  readonly attributes: Attributes;
  readonly samples: Map<string, Sample>;
}

interface Draft {
  readonly name: string;
  readonly line: number;
  instrument?: Instrument;
  help?: string;
  readonly groups: Map<string, Group>;
}

export const atLine = (line: number, error: unknown): ReadError =>
  new ReadError(errorType(error), `line ${line}: ${errorMessage(error)}`);

/** The families of a file in the Prometheus text format. Any fault throws, with its line: a file is served whole or not at all. */
export async function parseTextfile(text: string, defaultHelp: string): Promise<FileFamily[]> {
  const drafts = new Map<string, Draft>();
  const lines = text.split("\n");
  let last: Line | undefined;
  for (const [at, raw] of lines.entries()) {
    if (at % 100 === 0) await pause();
    try {
      const line = parseLine(raw);
      if (line) add(drafts, line, at + 1);
      last = line ?? last;
    } catch (error) {
      throw atLine(at + 1, error);
    }
  }
  if (lines.at(-1) !== "" && last && last.kind !== "sample") {
    throw atLine(lines.length, malformed(`the file ends before the samples of ${last.name}`));
  }

  const families = [...drafts.values()]
    .filter(({ groups }) => groups.size > 0)
    .map((draft) => finish(draft, defaultHelp));
  const names = new Set<string>();
  for (const { descriptor, line } of families) {
    for (const name of occupiedNames(descriptor, descriptor.name)) {
      if (names.has(name))
        throw atLine(line, malformed(`${name} belongs to two metrics; put each TYPE line before its samples`));
      names.add(name);
    }
  }
  return families;
}

function add(drafts: Map<string, Draft>, line: Line, number: number): void {
  const [, stem = "", suffix] = /^(.+)(_bucket|_sum|_count)$/.exec(line.name) ?? [];
  const parent = line.kind === "sample" ? drafts.get(stem) : undefined;
  if (
    line.kind === "sample" &&
    (parent?.instrument === "histogram" || (parent?.instrument === "summary" && suffix !== "_bucket"))
  ) {
    addSample(parent, line, number, suffix as Sample["suffix"]);
    return;
  }

  const draft: Draft = drafts.get(line.name) ?? { name: line.name, line: number, groups: new Map() };
  drafts.set(line.name, draft);
  if (line.kind === "sample") addSample(draft, line, number, undefined);
  else if (line.kind === "help") draft.help ??= line.text;
  // Scripts that print in a loop repeat the TYPE line, which does no harm.
  else if (draft.instrument !== line.instrument) {
    if (draft.instrument || draft.groups.size > 0)
      throw malformed(`${line.name} gets a type after its samples, or two types`);
    draft.instrument = line.instrument;
  }
}

function addSample(
  draft: Draft,
  { name, labels, value }: Line & { kind: "sample" },
  line: number,
  suffix: Sample["suffix"],
): void {
  const label = boundLabel(describe(draft, ""));
  let bound: number | undefined;
  if (label !== undefined) {
    if (draft.instrument === "histogram" && !suffix)
      throw malformed(`${name} is a histogram, so needs _bucket, _sum or _count`);
    const isBounded = suffix === undefined || suffix === "_bucket";
    if (labels.has(label) !== isBounded)
      throw malformed(`${name} ${isBounded ? "needs" : "cannot have"} the label ${label}`);
    if (isBounded) bound = parseNumber(labels.get(label) ?? "");
    const isQuantile = bound !== undefined && bound >= 0 && bound <= 1;
    if (Number.isNaN(bound) || (!suffix && !isQuantile)) throw malformed(`the ${label} of ${name} is out of range`);
    labels.delete(label);
  }

  const pairs = [...labels].filter(([, text]) => text !== "").sort(([a], [b]) => (a < b ? -1 : 1));
  const labelSet = JSON.stringify(pairs);
  const group = draft.groups.get(labelSet) ?? { line, attributes: Object.fromEntries(pairs), samples: new Map() };
  draft.groups.set(labelSet, group);
  const part = `${suffix ?? ""}${bound ?? ""}`;
  if (group.samples.has(part)) throw malformed(`${name} is given twice with the same labels`);
  group.samples.set(part, { value, attributes: group.attributes, suffix, bound });
}

function describe({ name, instrument = "unknown", help }: Draft, defaultHelp: string): Descriptor {
  return { name, instrument, unit: "", help: help || defaultHelp, verbatim: true };
}

function finish(draft: Draft, defaultHelp: string): FileFamily {
  const descriptor = describe(draft, defaultHelp);
  const samples = [...draft.groups.values()].flatMap((group) =>
    boundLabel(descriptor) ? orderedParts(descriptor, group) : [...group.samples.values()],
  );
  return { descriptor, samples, line: draft.line, labelSets: new Set(draft.groups.keys()) };
}

/** Bounds rising, then the sum and the count, as OpenMetrics wants them. Missing parts mark a file that was cut. */
function orderedParts({ name, instrument }: Descriptor, { line, attributes, samples }: Group): Sample[] {
  const [sum, count] = [samples.get("_sum"), samples.get("_count")];
  if (!sum || !count) throw atLine(line, malformed(`${name} lacks its ${sum ? "_count" : "_sum"}`));
  const bounded = [...samples.values()]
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
