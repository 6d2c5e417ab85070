/** Samples that are spelled once, when they are read, and then only copied to each page. */
import { boundLabel, type Lines, type Sample, type SampleList, type Speller } from "../metrics/model.js";
import type { Attributes } from "../support/attributes.js";
import type { Labeler, LabelWriter } from "./labels.js";
import { prefixer } from "./layout.js";
import type { Naming } from "./names.js";
import { numberText } from "./values.js";

/** A file has few sets of label names, but nothing says that it must. */
const MAX_WRITERS = 1000;

/** `unlimited` is given if `labeler` has limits, and is the same without them. */
export function speller(naming: Naming, labeler: Labeler, unlimited?: Labeler, collector?: Attributes): Speller {
  const known = new Map<string, readonly [LabelWriter, LabelWriter | undefined]>();
  return {
    name: naming.metric,
    number: numberText,
    line: (name, labels, value) => `${prefixer(name)(labels)}${numberText(value)}\n`,
    labels(descriptor, labels) {
      const [keys, values]: [string[], string[]] = [[], []];
      // To Prometheus an empty label is no label.
      for (const [key, value] of labels) if (value !== "" && keys.push(key)) values.push(value);
      const signature = `${boundLabel(descriptor)}\0${keys.join("\0")}`;
      let writers = known.get(signature);
      if (!writers) {
        if (known.size >= MAX_WRITERS) known.clear();
        const columns = keys.map((key, column) => ({ key, column })).sort((a, b) => (a.key < b.key ? -1 : 1));
        // A copy, so that the writers keep nothing of a file that is gone.
        const { name, instrument, unit, verbatim } = descriptor;
        const writerOf = (from: Labeler): LabelWriter =>
          from.writers({ name, instrument, unit, verbatim, help: "" }, naming, collector)(columns);
        writers = [writerOf(labeler), unlimited && writerOf(unlimited)];
        known.set(signature, writers);
      }
      const valueAt = (column: number): string | undefined => values[column];
      const text = writers[0](valueAt);
      return { text, uncut: writers[1]?.(valueAt) ?? text };
    },
  };
}

/** Whether any name in them is not a classic one. A label's value may look like one, which only costs time. */
export const hasQuotedNames = ({ text }: Lines): boolean =>
  text.some((bytes) => bytes.includes('{"') || bytes.includes('","'));

const LINE = /^(?:([\w:]+)\{?|\{"((?:[^"\\]|\\.)*)",?)(.*?)\}? (\S+)$/s;
const LABEL = /(?:(\w+)|"((?:[^"\\]|\\.)*)")="((?:[^"\\]|\\.)*)"/gs;

const unescaped = (text = ""): string => text.replace(/\\(.)/gs, (_, next: string) => (next === "n" ? "\n" : next));
const linesOf = ({ text }: Lines): string[] => text.flatMap((bytes) => bytes.toString().split("\n").slice(0, -1));

/** The samples again, each with all its labels as attributes, a bound too. `name` is the family's in the text. */
export function samplesOf(family: Lines, name: string): SampleList {
  const samples = linesOf(family).map((line): Sample => {
    const [, bare, quoted, labels = "", value = ""] = LINE.exec(line) ?? [];
    const pairs = [...labels.matchAll(LABEL)].map(([, key, inQuotes, text]) => [
      key ?? unescaped(inQuotes),
      unescaped(text),
    ]);
    return {
      value: Number(value.replace("Inf", "Infinity")),
      attributes: Object.fromEntries(pairs),
      suffix:
        ((boundLabel(family.descriptor) && (bare ?? unescaped(quoted)).slice(name.length)) as Sample["suffix"]) ||
        undefined,
    };
  });
  return { descriptor: family.descriptor, samples };
}

/** The lines of each of a histogram's or summary's names, by its suffix. */
export function linesBySuffix({ text }: Lines, name: string): Map<string, Buffer[]> {
  // Where the suffix begins: past the name, and past the brace and quote of one that is not classic.
  const offset = Buffer.byteLength(prefixer(name)("").replace(/(?:"\})? $/, ""));
  const parts = new Map<string, Buffer[]>();
  for (const bytes of text) {
    const eachLine = (visit: (suffix: string, start: number, end: number) => void): void => {
      for (let start = 0, end = 0; start < bytes.length; start = end) {
        end = bytes.indexOf(0x0a, start) + 1;
        visit(bytes[start + offset] === 0x5f ? (SUFFIXES[bytes[start + offset + 1] as number] ?? "") : "", start, end);
      }
    };
    const sizes = new Map<string, number>();
    eachLine((suffix, start, end) => sizes.set(suffix, (sizes.get(suffix) ?? 0) + end - start));
    for (const [wanted, size] of sizes) {
      const part = Buffer.allocUnsafe(size);
      let at = 0;
      eachLine((suffix, start, end) => (at += suffix === wanted ? bytes.copy(part, at, start, end) : 0));
      parts.set(wanted, [...(parts.get(wanted) ?? []), part]);
    }
  }
  return parts;
}

/** By the byte after the underscore. */
const SUFFIXES: Readonly<Record<number, string>> = { 98: "_bucket", 115: "_sum", 99: "_count" };
