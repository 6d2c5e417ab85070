// https://opentelemetry.io/docs/specs/otel/compatibility/prometheus_and_openmetrics/
import type { Descriptor } from "../metrics/model.js";

export type Translation = "UnderscoreEscapingWithSuffixes" | "UnderscoreEscapingWithoutSuffixes";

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

/** The words that a unit adds to a name: `By/s` gives `bytes` and `per_second`. */
function unitWords({ unit, instrument }: Descriptor): string[] {
  if (unit === "1") return instrument === "gauge" ? ["ratio"] : [];
  const [main = "", ...divisors] = unit.replace(/\{[^}]*\}/g, "").split("/");
  const clean = (word: string): string => word.replace(/[^a-zA-Z0-9]+/g, "_").replace(/^_|_$/g, "");
  const per = divisors.join("/").trim();
  const perWord = PER_UNIT_WORDS.get(per) ?? clean(per);
  return [UNIT_WORDS.get(main.trim()) ?? clean(main), perWord && `per_${perWord}`].filter((word) => word !== "");
}

/** The name that Prometheus gives the metric when it arrives over OTLP. For a histogram, less its parts' suffixes. */
export function prometheusName(descriptor: Descriptor, translation: Translation): string {
  if (descriptor.verbatim) return descriptor.name;
  let name = descriptor.name.replace(/[^a-zA-Z0-9:]+/g, "_");
  if (translation === "UnderscoreEscapingWithSuffixes") {
    const append = (word: string): string => (name === "" || name.endsWith("_") ? name + word : `${name}_${word}`);
    const isCounter = descriptor.instrument === "counter";
    if (isCounter)
      name = name
        .split("_")
        .filter((word) => word !== "total")
        .join("_");
    for (const word of unitWords(descriptor)) if (!`_${name}_`.includes(`_${word}_`)) name = append(word);
    if (isCounter) name = `${name.replace(/_$/, "")}_total`;
  }
  return /^\d|^$/.test(name) ? `_${name}` : name;
}

/** The unit that OpenMetrics may declare for a family: only one that the family's name ends in. */
export function declarableUnit(descriptor: Descriptor, familyName: string): string | undefined {
  const unit = unitWords(descriptor).join("_");
  return unit !== "" && descriptor.instrument !== "info" && familyName.endsWith(`_${unit}`) ? unit : undefined;
}

/** With `verbatim`, a key that is a valid label name stays as it is. No key becomes a name that begins with `__`. */
export function labelName(key: string, verbatim = false): string {
  if (verbatim && /^(?!__)[a-zA-Z_]\w*$/.test(key)) return key;
  const name = key.replace(/[^a-zA-Z0-9]+/g, "_");
  return /^\d|^$/.test(name) ? `key_${name}` : name;
}
