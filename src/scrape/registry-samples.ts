import type { Exemplar, Sample } from "../metrics/model.js";
import type { Attributes } from "../support/attributes.js";

interface Value {
  readonly value: number;
  readonly labels?: Attributes | undefined;
  readonly metricName?: string | undefined;
  readonly exemplar?: { labelSet?: Attributes; value?: number | null; timestamp?: number } | null | undefined;
}

/** What a prom-client metric gives from `get()`. */
export interface MetricData {
  readonly name: string;
  readonly help: string;
  readonly type: string;
  readonly values: readonly Value[];
}

/** `defaults` are the registry's default labels. */
export function samplesOf(metric: object, data: MetricData, defaults?: Attributes): Sample[] {
  const bounds = (metric as { upperBounds?: readonly unknown[] }).upperBounds;
  const values = data.type === "histogram" && bounds && !isRising(bounds) ? recounted(data.values) : data.values;
  return values.map((value) => sampleOf(value, data, defaults));
}

const boundOf = (given: unknown): number => Number(given === "+Inf" || given === "-Inf" ? `${given}inity` : given);

function isRising(bounds: readonly unknown[]): boolean {
  return bounds.every(
    (bound, at) => Number.isFinite(Number(bound)) && (at === 0 || Number(bound) > Number(bounds[at - 1])),
  );
}

/**
 * prom-client takes any list of bounds. It counts an observation in the first that holds it, and adds the buckets up
 * in the list's order. So a bound that is not above all before it knows nothing, and a repeated one is added again.
 */
function recounted(values: readonly Value[]): Value[] {
  const kept: Value[] = [];
  let [highest, given, total] = [Number.NEGATIVE_INFINITY, 0, 0];
  let overflow: Value["exemplar"];
  for (const entry of values) {
    const le = entry.labels?.le;
    if (le === "+Inf" || !entry.metricName?.endsWith("_bucket")) {
      kept.push({ ...entry, exemplar: entry.exemplar ?? overflow });
      [highest, given, total, overflow] = [Number.NEGATIVE_INFINITY, 0, 0, undefined];
      continue;
    }
    const bound = Number(le);
    const own = entry.value - given;
    given = entry.value;
    if (!(bound > highest)) continue;
    [highest, total] = [bound, total + own];
    // prom-client always adds this bucket itself.
    if (bound === Number.POSITIVE_INFINITY) overflow = entry.exemplar;
    else kept.push({ ...entry, value: total });
  }
  return kept;
}

function sampleOf(entry: Value, { name, type }: MetricData, defaults?: Attributes): Sample {
  const [value, exemplar] = [Number(entry.value), exemplarOf(entry)];
  const attributes = { ...defaults, ...entry.labels };
  if (type !== "histogram" && type !== "summary") return { value, attributes, exemplar };
  const { [type === "histogram" ? "le" : "quantile"]: bound, ...rest } = attributes;
  const suffix = (entry.metricName?.slice(name.length) || undefined) as Sample["suffix"];
  const isBounded = suffix === undefined || suffix === "_bucket";
  return { value, attributes: rest, suffix, bound: isBounded ? boundOf(bound) : undefined, exemplar };
}

/** A copy, since prom-client changes its own in place. One whose labels it refused is left without a value. */
function exemplarOf({ exemplar }: Value): Exemplar | undefined {
  if (typeof exemplar?.value !== "number") return undefined;
  const { labelSet, value, timestamp } = exemplar;
  return { attributes: { ...labelSet }, value, seconds: Number.isFinite(timestamp) ? timestamp : undefined };
}
