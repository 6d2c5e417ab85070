import type { Attributes } from "../support/attributes.js";
import type { Fields, Section, ValueOf } from "./fields.js";
import type { Place } from "./place.js";

/** What every collector can be told. */
export interface CommonSettings {
  /** Unset unless the user has named the collector. */
  readonly enabled: boolean | undefined;
  readonly attributes?: Attributes;
  /** The metrics that the user has switched on or off by name. */
  readonly metrics?: ReadonlyMap<string, boolean>;
}

/** A collector's own keys in the configuration. `host.settings(options)` gives what the user has set. */
export interface Options<F extends Fields, Value> {
  readonly fields: F;
  settle(given: never, place: Place): Value;
}

type Given<F extends Fields> = ValueOf<Section<F>> & CommonSettings;

/** `settle` checks the keys together, and adds to them what is made of several, such as a compiled filter. */
export function options<F extends Fields, More extends object = Record<never, never>>(
  fields: F,
  settle?: (given: Given<F>, place: Place) => More,
): Options<F, Given<F> & More> {
  return { fields, settle: (given: Given<F>, place) => ({ ...given, ...settle?.(given, place) }) as Given<F> & More };
}
