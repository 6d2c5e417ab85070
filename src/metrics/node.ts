/** node_exporter's names are final: nothing translates them, and each says its own unit. */

import type { Source } from "../host/source.js";
import { counter, type Entry, gauge, type Observe } from "./entry.js";

const UNITS: Readonly<Record<string, string>> = { bytes: "By", seconds: "s", hertz: "Hz" };

export function unitOf(name: string): string {
  return UNITS[/_(bytes|seconds|hertz)(?:_total)?$/.exec(name)?.[1] ?? ""] ?? "";
}

/** Defines metrics that share a reading and labels. As in node_exporter, the counters are those that end in `_total`. */
export function over<Reading, const Keys extends readonly string[] = []>(from: Source<Reading>, attributes?: Keys) {
  return (name: string, help: string, observe: Observe<Reading, Keys>): Entry =>
    (name.endsWith("_total") ? counter : gauge)(
      name,
      { unit: unitOf(name), help, verbatim: true, from, attributes },
      observe,
    );
}

/** Defines metrics that each have one series without labels. */
export function single<Reading>(from: Source<Reading>) {
  return (name: string, help: string, value: (reading: Reading) => number | undefined): Entry =>
    over(from)(name, help, (reading, point) => point(value(reading)));
}

/** Defines metrics that each have a series for every item of a list. */
export function each<Item>(
  from: Source<readonly Item[]>,
  label: string,
  labelOf: (item: Item) => string | number | undefined,
) {
  return (name: string, help: string, value: (item: Item) => number | undefined): Entry =>
    over(from, [label])(name, help, (items, point) => {
      for (const item of items) point(value(item), labelOf(item));
    });
}

export function perDevice<Item extends { name?: string }>(from: Source<readonly Item[]>) {
  return each(from, "device", (item) => item.name);
}
