// https://prometheus.io/docs/instrumenting/exposition_formats/#text-format-details
import type { Instrument } from "../../metrics/model.js";
import { ReadError } from "../../support/errors.js";
import { quoted } from "../../support/spelling.js";

export interface SampleLine {
  readonly kind: "sample";
  readonly name: string;
  readonly labels: ReadonlyMap<string, string>;
  readonly value: number;
}

export type Line =
  | { readonly kind: "help"; readonly name: string; readonly text: string }
  | { readonly kind: "type"; readonly name: string; readonly instrument: Instrument }
  | SampleLine;

const TYPES = new Map<string, Instrument>([
  ["counter", "counter"],
  ["gauge", "gauge"],
  ["histogram", "histogram"],
  ["summary", "summary"],
  ["untyped", "unknown"],
  ["unknown", "unknown"],
]);

/** Any white space will do: with a pasted no-break space, the line would otherwise pass for a comment. */
const METADATA = /^#\s*(HELP|TYPE)\s+(\S+)\s*(.*)$/s;
const METRIC_NAME = /^[a-zA-Z_:][\w:]*/;
const LABEL = /[ \t]*([a-zA-Z_]\w*)[ \t]*=[ \t]*"([^"\\]*(?:\\[\\"n][^"\\]*)*)"[ \t]*(?:,|(?=\}))/y;
const LABELS_END = /[ \t]*\}/y;
const MAX_LINE_LENGTH = 2 ** 20;

export const malformed = (reason: string): ReadError => new ReadError("parse_error", reason);

/** Nothing for a blank line or a comment. */
export function parseLine(raw: string): Line | undefined {
  if (raw.length > MAX_LINE_LENGTH) throw malformed("the line is longer than 1 MiB");
  const text = raw.trim();
  if (text === "") return undefined;
  if (!text.startsWith("#")) return parseSample(text);

  const [, keyword, name = "", rest = ""] = METADATA.exec(text) ?? [];
  if (keyword === undefined) return undefined;
  if (METRIC_NAME.exec(name)?.[0] !== name) throw malformed(`${quoted(name)} is not a metric name`);
  if (keyword === "HELP") return { kind: "help", name, text: unescaped(rest) };
  const instrument = TYPES.get(rest.toLowerCase() || "untyped");
  if (!instrument)
    throw malformed(`${quoted(rest)} is not a type; write counter, gauge, histogram, summary or untyped`);
  return { kind: "type", name, instrument };
}

function parseSample(text: string): Line {
  const name = METRIC_NAME.exec(text)?.[0];
  if (name === undefined) throw malformed(`${quoted(text)} does not begin with a metric name`);
  const labels = new Map<string, string>();
  let rest = text.slice(name.length);
  if (rest.trimStart().startsWith("{")) rest = parseLabels(rest.trimStart(), labels);
  else if (/^\S/.test(rest)) throw malformed(`${quoted(text)} has a character that a metric name cannot have`);

  const [value = "", ...more] = rest.trim().split(/[ \t]+/);
  if (more.length === 1 && /^-?[\d.]+$/.test(more[0] ?? "")) {
    throw new ReadError("timestamp", `${name} has a timestamp; leave it out, or make it a metric of its own`);
  }
  if (more.length > 0) throw malformed(`${name} has text after its value`);
  return { kind: "sample", name, labels, value: parseNumber(value) };
}

/** Gives what follows the closing brace. */
function parseLabels(text: string, labels: Map<string, string>): string {
  for (let at = 1; ; at = LABEL.lastIndex) {
    LABELS_END.lastIndex = at;
    if (LABELS_END.test(text)) return text.slice(LABELS_END.lastIndex);
    LABEL.lastIndex = at;
    const [, name, value = ""] = LABEL.exec(text) ?? [];
    if (name === undefined) {
      const rest = text.slice(at);
      const hint = rest.includes("\\") ? "; a backslash is written \\\\" : "";
      throw malformed(`expected name="value" or } at ${rest ? quoted(rest) : "the end of the line"}${hint}`);
    }
    if (labels.has(name)) throw malformed(`the label ${name} is given twice`);
    if (name.startsWith("__")) throw malformed(`the label ${name} is reserved`);
    labels.set(name, unescaped(value));
  }
}

export function parseNumber(text: string): number {
  if (/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(text)) {
    if (!Number.isFinite(Number(text))) throw malformed(`${quoted(text)} is too large a number`);
    return Number(text);
  }
  if (/^[+-]?inf(?:inity)?$/i.test(text))
    return text.startsWith("-") ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
  if (/^nan$/i.test(text)) return Number.NaN;
  if (text === "") throw malformed("the value is missing");
  throw malformed(
    `${quoted(text)} is not a number${text.includes(",") ? "; write a decimal point, and no separator" : ""}`,
  );
}

function unescaped(text: string): string {
  return text.replace(/\\([\\"n])/g, (_, character: string) => (character === "n" ? "\n" : character));
}
