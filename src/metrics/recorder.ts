import type { Metric } from "./conventions.js";
import type { Point } from "./entry.js";
import type { Cell, Table } from "./model.js";

/**
 * Turns one metric's readings into tables. A host's series are nearly always those of the last scrape, in the same
 * order, so attribute values are compared with the last table's rather than stored, and its `cells` are used again.
 */
export class Recorder {
  readonly metric: Metric;
  #cells: readonly Cell[] = [];
  /** The new cells, from the first difference on. */
  #changed: Cell[] | undefined;
  #values: number[] = [];
  #count = 0;

  constructor(metric: Metric) {
    this.metric = metric;
  }

  record(reading: unknown): Table {
    const { metric } = this;
    this.#changed = undefined;
    // A copy has the right size from the start. The last table's own array may still be on its way to a page.
    this.#values = this.#values.slice();
    this.#count = 0;
    metric.observe(reading, this.#point);
    if (this.#count < this.#values.length) this.#values = this.#values.slice(0, this.#count);
    const length = this.#count * metric.width;
    this.#cells = this.#changed ?? (length === this.#cells.length ? this.#cells : this.#cells.slice(0, length));
    return { descriptor: metric, width: metric.width, cells: this.#cells, values: this.#values };
  }

  readonly #point: Point = (value, ...attributes) => {
    if (value === undefined || Number.isNaN(value)) return;
    const { width } = this.metric;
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
}
