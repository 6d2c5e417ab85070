import type { Source } from "../host/source.js";
import type { Cell, Definition, Instrument } from "./model.js";

/** Records a point: its value, then its attributes' values in their declared order. An absent value records nothing. */
export type Point<Keys extends readonly string[] = readonly string[]> = (
  value: number | undefined,
  ...attributes: { [Position in keyof Keys]: Cell }
) => void;

export type Observe<Reading, Keys extends readonly string[] = readonly string[]> = (
  reading: Reading,
  point: Point<Keys>,
) => void;

/** How conventions 1.44 differ from 1.34 for one metric. */
interface Changes<Reading, Keys extends readonly string[]> {
  readonly name?: string;
  /** New keys, by the old ones. */
  readonly attributes?: { readonly [Key in Keys[number]]?: string };
  /** A new meaning. */
  readonly observe?: Observe<Reading, Keys>;
  /** An attribute that became opt-in, and how the metric is observed without it. */
  readonly optInAttribute?: { readonly key: Keys[number]; readonly without: Observe<Reading, Keys> };
}

interface Spec<Reading, Keys extends readonly string[]>
  extends Partial<Pick<Definition, "level" | "stability" | "extension" | "health" | "verbatim" | "shared">> {
  readonly unit: string;
  readonly help: string;
  readonly from: Source<Reading>;
  readonly attributes?: Keys;
  /** For a metric that joined a `reserved` collector later: it gives way to an application or a textfile. */
  readonly yields?: boolean;
  /** For a metric that 1.34 does not have. */
  readonly since?: "1.44";
  readonly in144?: Changes<Reading, Keys>;
}

/** One metric under every convention, and how a reading becomes its points. */
export interface Entry extends Spec<unknown, readonly string[]> {
  readonly name: string;
  readonly instrument: Instrument;
  readonly observe: Observe<unknown>;
}

type Define = <Reading, const Keys extends readonly string[] = []>(
  name: string,
  spec: Spec<Reading, Keys>,
  observe: Observe<Reading, Keys>,
) => Entry;

// The signature ties `observe` to `from`. Past this point the type of the reading no longer matters.
const define =
  (instrument: Instrument): Define =>
  (name, spec, observe) =>
    ({ name, instrument, ...spec, observe }) as unknown as Entry;

export const counter: Define = define("counter");
export const upDownCounter: Define = define("updowncounter");
export const gauge: Define = define("gauge");
export const info: Define = define("info");

/** A share of a whole; NaN, and so no point, where there is no whole. */
export function share(part: number | undefined, whole: number): number {
  return part !== undefined && whole > 0 ? part / whole : Number.NaN;
}
