/** The parts of a histogram or summary: its buckets or quantiles, its sum and its count. */
import type { Instrument, Sample } from "../../metrics/model.js";
import { parseNumber } from "./syntax.js";

/** In the order of the page. A histogram that lacks its last bucket has it implied by its count. */
export const PLACES = { bounded: 0, implied: 1, sum: 2, count: 3 } as const;

export interface Part {
  readonly row: number;
  readonly place: number;
  readonly bound: number;
  readonly value: number;
}

/** A bucket's `le` or a summary's `quantile`, or why the sample has none. */
export function boundOf(text: string | undefined, label: string): number | string {
  if (!text) return `needs the label ${label}, or else _sum or _count after its name`;
  const bound = parseNumber(text);
  return bound === undefined || Number.isNaN(bound) ? `has a ${label} that is not a number` : bound + 0;
}

/** A bound as Go's clients spell it: the fewest digits, with an exponent from a million up and below 0.0001. */
export function goSpelling(bound: number): string | undefined {
  const size = Math.abs(bound);
  if (size === 0 || !Number.isFinite(size) || (size >= 1e-4 && size < 1e6)) return undefined;
  return bound.toExponential().replace(/(?<=e[+-])\d$/, "0$&");
}

export const placeOf = (suffix: Sample["suffix"]): number =>
  suffix === "_sum" ? PLACES.sum : suffix === "_count" ? PLACES.count : PLACES.bounded;

const rank = ({ place }: Part): number => (place === PLACES.implied ? PLACES.bounded : place);

/**
 * The parts of one set of labels in their order. Of one that is repeated the last stays, as in node_exporter.
 * `isRegular` says that they are complete and keep OpenMetrics' rules.
 */
export function settleParts(
  given: Part[],
  instrument: Instrument,
  fault: (row: number, message: string) => void,
): { parts: Part[]; isRegular: boolean } {
  given.sort((a, b) => rank(a) - rank(b) || a.bound - b.bound || a.row - b.row);
  const parts = given.filter((part, at) => {
    const next = given[at + 1];
    if (!next || rank(next) !== rank(part) || next.bound !== part.bound) return true;
    if (part.place !== PLACES.implied) fault(next.row, "is given twice with the same labels; the last is served");
    return false;
  });

  const bounded = parts.filter((part) => rank(part) === PLACES.bounded);
  const [sum, count] = [PLACES.sum, PLACES.count].map((place) => parts.find((part) => part.place === place));
  const isHistogram = instrument === "histogram";
  const odd = isHistogram
    ? [...bounded, ...(count ? [count] : [])].find(
        ({ value }, at) =>
          !(value >= (bounded[at - 1]?.value ?? 0)) || (at === bounded.length && value !== bounded.at(-1)?.value),
      )
    : bounded.find(({ bound }) => bound < 0 || bound > 1);
  if (odd)
    fault(odd.row, isHistogram ? "must have cumulative buckets that end at its _count" : "has a quantile out of range");

  const counts = isHistogram ? [...bounded, count] : [count];
  const isRegular =
    !odd &&
    (sum?.value ?? -1) >= 0 &&
    counts.every((part) => Number.isInteger(part?.value)) &&
    !parts.some(({ value, bound }) => value < 0 || bound < 0);
  return { parts, isRegular };
}
