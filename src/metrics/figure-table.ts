import type { Source } from "../host/source.js";
import type { Figures } from "../host/things.js";
import type { Entry } from "./entry.js";
import { over } from "./node.js";

/** By file or field: the end of the metric's name, its help, and how a figure becomes its value. */
export type FigureTable = Readonly<Record<string, readonly [string, string, ((figure: number) => number)?]>>;

/** Defines a `node_*` metric for each row of a table, with a series for each thing that has that figure. */
export function tabled<Reading>(
  from: Source<Reading>,
  thingsOf: (reading: Reading) => readonly Figures[],
  prefix: string,
  labels: readonly string[],
  table: FigureTable,
): Entry[] {
  return Object.entries(table).map(([key, [name, help, convert = Number]]) =>
    over(from, labels)(prefix + name, help, (reading, point) => {
      for (const thing of thingsOf(reading)) point(convert(thing.values.get(key) ?? Number.NaN), ...thing.labels);
    }),
  );
}
