import type { Host, Source } from "../host/source.js";
import type { Options } from "../options/collector-options.js";
import type { Fields } from "../options/fields.js";
import type { Flag } from "../options/flag.js";
import type { KeyAdvice } from "../options/place.js";
import type { Attributes } from "../support/attributes.js";
import type { Entry } from "./entry.js";
import type { Definition, Descriptor, Family, Speller } from "./model.js";

/** What a collector may know of the exporter that it runs in. */
export interface Context {
  readonly host: Host;
  readonly servesNode: boolean;
  /** Whether the user's filters leave a metric on. */
  isOn(metric: Descriptor): boolean;
  /** Whether a Prometheus name is kept for another metric, even while that has no series. */
  isTaken(name: string): boolean;
  /** For a collector with these attributes that gives `Lines`. */
  speller(attributes: Attributes | undefined): Speller;
}

/** Metrics whose names only a reading can tell. */
export interface Discovered<Reading = unknown> {
  readonly from: Source<Reading>;
  /** The user's own metrics, which are no part of the catalogue. */
  readonly isForeign?: boolean;
  /** `admit` is to be asked once for each metric of the catalogue, and says whether to serve it. */
  recorder(admit: (metric: Definition) => boolean): {
    record(reading: Reading): readonly Family[];
    /** The host has such metrics, but the filters leave none. */
    readonly isMuted?: boolean;
  };
}

export type Declared = Entry | Discovered;

/** A function is called once, and only if its convention is served, so it may import what it needs. */
export type Metrics = readonly Declared[] | ((context: Context) => readonly Declared[] | Promise<readonly Declared[]>);

/** One of node_exporter's collectors. */
export interface Part {
  readonly name: string;
  /** Keys of its own in the configuration. */
  readonly options?: Options<Fields, unknown>;
  readonly node?: Metrics;
  /**
   * Set where node_exporter reports no success on a host that lacks the source, which shows in there being no
   * reading, or in a reading without points.
   */
  readonly needs?: "a reading" | "points";
  /** Set where node_exporter reports success despite faults, which it tells in a metric of their own. */
  readonly tellsOwnFaults?: boolean;
}

/** One subject. Its flags, file keys, help and reference all come from this. */
export interface Collector extends Part {
  readonly description: string;
  readonly otel?: Metrics;
  /** node_exporter's collectors that have this subject under another name. Each switches its own `node_*` alone. */
  readonly aliases?: readonly Part[];
  /** node_exporter's flags for it that are not simply the names of its options. */
  readonly flags?: readonly Flag[];
  /** What to tell someone who has pasted a key that the OpenTelemetry Collector has for it, and we lack. */
  readonly keyAdvice?: KeyAdvice;
  /** The things in its care that fail one by one: their `FaultLog`'s subject, and what the status page says of one. */
  readonly items?: { readonly subject: string; readonly state: string };
  /** True unless set. */
  readonly onByDefault?: boolean | ((context: Context) => boolean);
  /** Its `otel` metrics are served under `node` too, and run as one with its `node` ones. */
  readonly everyConvention?: boolean;
  /** Comes after an application's collectors, and so loses any clash of names. */
  readonly last?: boolean;
  /**
   * Its name and its metrics' names are refused to applications and textfiles. Only for the collectors of version 0.1:
   * any later name may be in use already, and has to give way.
   */
  readonly reserved?: boolean;
}

/** Keeps the types of the name and the options, from which those of the configuration follow. */
export function collector<const C extends Collector>(
  declaration: C,
): Omit<Collector, Typed> & Pick<C, keyof C & Typed> {
  return declaration as Omit<Collector, Typed> & C;
}

type Typed = "name" | "options" | "aliases";

export async function declaredBy(metrics: Metrics | undefined, context: Context): Promise<readonly Declared[]> {
  return typeof metrics === "function" ? metrics(context) : (metrics ?? []);
}

export const isEntry = (declared: Declared): declared is Entry => "name" in declared;
