import type { Metric } from "./conventions.js";
import type { Point } from "./entry.js";
import type { Cell, Definition, Table } from "./model.js";

/**
 * Gathers one metric's points into tables. A host's series are nearly always those of the last scrape, in the same
 * order, so attribute values are compared with the last table's rather than stored, and its `cells` are used again.
 */
export class TableBuilder {
  readonly #descriptor: Definition;
  readonly #width: number;
  #cells: readonly Cell[] = [];
  /** The new cells, from the first difference on. */
  #changed: Cell[] | undefined;
  #values: number[] = [];
  #count = 0;

  constructor(descriptor: Definition, width: number) {
    this.#descriptor = descriptor;
    this.#width = width;
  }

  begin(): this {
    this.#changed = undefined;
    // A copy has the right size from the start. The last table's own array may still be on its way to a page.
    this.#values = this.#values.slice();
    this.#count = 0;
    return this;
  }

  readonly point: Point = (value, ...attributes) => {
    if (value === undefined || Number.isNaN(value)) return;
    const width = this.#width;
    const start = this.#count * width;
    this.#values[this.#count++] = value;
    if (!this.#changed) {
      const cells = this.#cells;
      let column = 0;
      if (start < cells.length) while (column < width && cells[start + column] === attributes[column]) column++;
      if (column === width) return;
      this.#changed = cells.slice(0, start);
    }
    for (let column = 0; column < width; column++) this.#changed.push(attributes[column]);
  };

  end(): Table {
    if (this.#count < this.#values.length) this.#values = this.#values.slice(0, this.#count);
    const length = this.#count * this.#width;
    this.#cells = this.#changed ?? (length === this.#cells.length ? this.#cells : this.#cells.slice(0, length));
    return { descriptor: this.#descriptor, width: this.#width, cells: this.#cells, values: this.#values };
  }
}

/** Turns one metric's readings into tables. */
export class Recorder {
  readonly #metric: Metric;
  readonly #table: TableBuilder;

  constructor(metric: Metric) {
    this.#metric = metric;
    this.#table = new TableBuilder(metric, metric.width);
  }

  record(reading: unknown): Table {
    this.#metric.observe(reading, this.#table.begin().point);
    return this.#table.end();
  }
}
