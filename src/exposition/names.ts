// https://opentelemetry.io/docs/specs/otel/compatibility/prometheus_and_openmetrics/
import type { Descriptor } from "../metrics/model.js";
import { type Escaping, escapeName, LABEL, METRIC } from "./escaping.js";

export type Translation =
  | "UnderscoreEscapingWithSuffixes"
  | "UnderscoreEscapingWithoutSuffixes"
  | "NoUTF8EscapingWithSuffixes"
  | "NoTranslation";

/** Whether a strategy leaves names their dots and other characters. */
export function keepsCharacters(translation: Translation): boolean {
  return translation === "NoUTF8EscapingWithSuffixes" || translation === "NoTranslation";
}

const UNIT_WORDS = new Map(
  Object.entries({
    d: "days",
    h: "hours",
    min: "minutes",
    s: "seconds",
    ms: "milliseconds",
    us: "microseconds",
    ns: "nanoseconds",
    By: "bytes",
    KiBy: "kibibytes",
    MiBy: "mebibytes",
    GiBy: "gibibytes",
    TiBy: "tibibytes",
    kBy: "kilobytes",
    KBy: "kilobytes",
    MBy: "megabytes",
    GBy: "gigabytes",
    TBy: "terabytes",
    m: "meters",
    V: "volts",
    A: "amperes",
    J: "joules",
    W: "watts",
    g: "grams",
    Cel: "celsius",
    Hz: "hertz",
    "%": "percent",
    "1": "",
  }),
);

const PER_UNIT_WORDS = new Map(
  Object.entries({ s: "second", m: "minute", min: "minute", h: "hour", d: "day", w: "week", mo: "month", y: "year" }),
);

const sanitizedWord = (word: string): string => word.replace(/[^a-zA-Z0-9]+/g, "_").replace(/^_|_$/g, "");

/** Prometheus fails the scrape over a name that has a zero byte, or is not UTF-8. */
const wellFormed = (name: string): string => name.toWellFormed().replaceAll("\0", "\uFFFD");

/** The words that a unit adds to a name, each "" if there is none: `By/s` gives `bytes` and `per_second`. */
function unitWords({ unit, instrument }: Descriptor, clean: (word: string) => string): [main: string, per: string] {
  if (unit === "1") return [instrument === "gauge" ? "ratio" : "", ""];
  const [main = "", ...divisors] = unit.replace(/\{[^}]*\}/g, "").split("/");
  const per = divisors.join("/").trim();
  const perWord = PER_UNIT_WORDS.get(per) ?? clean(per);
  return [UNIT_WORDS.get(main.trim()) ?? clean(main.trim()), perWord && `per_${perWord}`];
}

/** The name that Prometheus gives the metric when it arrives over OTLP. For a histogram, less its parts' suffixes. */
export function prometheusName(descriptor: Descriptor, translation: Translation): string {
  if (descriptor.verbatim && METRIC.classic.test(descriptor.name)) return descriptor.name;
  if (translation === "NoTranslation") return wellFormed(descriptor.name);
  if (translation === "NoUTF8EscapingWithSuffixes") return wellFormed(suffixed(descriptor));
  const plain = descriptor.name.replace(/[^a-zA-Z0-9:]+/g, "_");
  const name = translation === "UnderscoreEscapingWithSuffixes" ? sanitizedSuffixed(descriptor, plain) : plain;
  return /^\d|^$/.test(name) ? `_${name}` : name;
}

/** A sanitized name is a row of words, and one that it has anywhere is not added again. */
function sanitizedSuffixed(descriptor: Descriptor, plain: string): string {
  const isCounter = descriptor.instrument === "counter";
  let name = plain
    .split("_")
    .filter((word) => !isCounter || word !== "total")
    .join("_");
  for (const word of unitWords(descriptor, sanitizedWord)) {
    if (word === "" || `_${name}_`.includes(`_${word}_`)) continue;
    name = name === "" || name.endsWith("_") ? name + word : `${name}_${word}`;
  }
  return isCounter ? `${name.replace(/_$/, "")}_total` : name;
}

/** In a name that keeps its characters only the end counts. A last word that is a suffix is joined with `_`. */
function suffixed(descriptor: Descriptor): string {
  const [main, per] = unitWords(descriptor, (word) => word);
  const isRatio = descriptor.unit === "1";
  const type = descriptor.instrument === "counter" ? "total" : isRatio ? main : "";
  const stem = withoutLastWord(withoutLastWord(descriptor.name, type), per);
  const unit = isRatio || stem.endsWith(main) ? "" : main;
  return [stem, unit, per, type].filter((part) => part !== "").join("_");
}

function withoutLastWord(name: string, word: string): string {
  if (word === "" || !name.endsWith(word)) return name;
  return /^(.+)[^\p{L}\p{N}]$/su.exec(name.slice(0, -word.length))?.[1] ?? name;
}

/** The unit that OpenMetrics may declare for a family: only one that the family's name ends in. */
export function declarableUnit(descriptor: Descriptor, familyName: string): string | undefined {
  const unit = unitWords(descriptor, sanitizedWord)
    .filter((word) => word !== "")
    .join("_");
  return unit !== "" && descriptor.instrument !== "info" && familyName.endsWith(`_${unit}`) ? unit : undefined;
}

/** With `verbatim`, a key that is a valid label name stays as it is. No key becomes a name that begins with `__`. */
export function labelName(key: string, verbatim = false): string {
  if (verbatim && !key.startsWith("__") && LABEL.classic.test(key)) return key;
  const name = key.replace(/[^a-zA-Z0-9]+/g, "_");
  return /^\d|^$/.test(name) ? `key_${name}` : name;
}

/** What a page calls metrics and labels, under one strategy and one scraper's escaping. */
export interface Naming {
  metric(descriptor: Descriptor): string;
  label(key: string, verbatim?: boolean): string;
  /** What to change so that keys which share a label get one each. */
  readonly remedy: string;
}

export function naming(translation: Translation, escaping: Escaping): Naming {
  const metric = (descriptor: Descriptor): string => escapeName(prometheusName(descriptor, translation), escaping);
  if (!keepsCharacters(translation))
    return { metric, label: labelName, remedy: "metrics.translation: NoUTF8EscapingWithSuffixes keeps them apart" };
  return {
    metric,
    label(key) {
      const name = escapeName(wellFormed(key), escaping, LABEL);
      // Scrapers keep such names for themselves: `__name__` would rename the series.
      return /^__|^$/.test(name) ? `key_${name}` : name;
    },
    remedy: escaping === "allow-utf-8" ? "rename one" : "a scraper that asks for escaping=allow-utf-8 keeps them apart",
  };
}
