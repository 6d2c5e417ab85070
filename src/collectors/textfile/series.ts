/** A file may hold a million series. As objects they would take a gigabyte, so they are kept as bytes and numbers. */

/**
 * 64 bits that stand for a series' name and labels. Two of a million series have the same once in 40 million files,
 * and the second is then reported as a repeat.
 */
export type Fingerprint = readonly [high: number, low: number];

export function fingerprintOf(text: string): Fingerprint {
  let [high, low] = [0x243f6a88, 0x13198a2e];
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    high = Math.imul(high ^ unit, 0x9e3779b1);
    high ^= high >>> 15;
    low = Math.imul(low ^ unit, 0x6c8e9cf5);
    low ^= low >>> 13;
  }
  return [high, low];
}

/** Tells who had a series first. An open-addressing table, for a number of series that is known beforehand. */
export class Owners {
  readonly #slots: Int32Array;

  constructor(capacity: number) {
    this.#slots = new Int32Array(3 * (Math.ceil(1.3 * capacity) + 1));
  }

  /** The owner of the series, which is `claimant` if it had none. */
  claim([high, low]: Fingerprint, claimant: number): number {
    const slots = this.#slots;
    let at = 3 * ((high >>> 1) % (slots.length / 3));
    for (; slots[at] !== 0; at = (at + 3) % slots.length)
      if (slots[at + 1] === high && slots[at + 2] === low) return (slots[at] as number) - 1;
    slots[at] = claimant + 1;
    slots[at + 1] = high;
    slots[at + 2] = low;
    return claimant;
  }
}

const WIDTH = 4;

/** Samples as the page spells them, each with its series and the line that it came from. */
export class Rows {
  count = 0;
  #text: Buffer;
  /** For each row: where its text ends, its line, and its fingerprint. */
  readonly #cells: Int32Array;

  /** `bytes` is a guess. Room that is never written to takes no memory. */
  constructor(capacity: number, bytes: number) {
    this.#cells = new Int32Array(WIDTH * capacity);
    this.#text = Buffer.allocUnsafeSlow(bytes);
  }

  add(text: string | Buffer, line: number, [high, low]: Fingerprint): number {
    const start = this.#startOf(this.count);
    const most = start + (typeof text === "string" ? 3 : 1) * text.length;
    if (most > this.#text.length) {
      const larger = Buffer.allocUnsafeSlow(2 * most);
      this.#text.copy(larger, 0, 0, start);
      this.#text = larger;
    }
    const at = WIDTH * this.count;
    this.#cells[at] = start + (typeof text === "string" ? this.#text.write(text, start) : text.copy(this.#text, start));
    this.#cells[at + 1] = line;
    this.#cells[at + 2] = high;
    this.#cells[at + 3] = low;
    return this.count++;
  }

  /** The rows from `first` up to, but not with, `end`. */
  text(first: number, end: number): Buffer {
    return this.#text.subarray(this.#startOf(first), this.#startOf(end));
  }

  lineOf(row: number): number {
    return this.#cells[WIDTH * row + 1] as number;
  }

  fingerprintOf(row: number): Fingerprint {
    return [this.#cells[WIDTH * row + 2] as number, this.#cells[WIDTH * row + 3] as number];
  }

  copyTo(other: Rows, row: number): void {
    other.add(this.text(row, row + 1), this.lineOf(row), this.fingerprintOf(row));
  }

  #startOf(row: number): number {
    return row === 0 ? 0 : (this.#cells[WIDTH * (row - 1)] as number);
  }
}
