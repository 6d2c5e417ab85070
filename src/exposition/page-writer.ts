import type { Layout } from "./layout.js";
import { numberText } from "./values.js";

/** The longest text of a number, such as -0.0000012345678901234567, and its newline. */
const MAX_VALUE_BYTES = 26;
const MIN_BYTES = 32 * 2 ** 10;
const ZERO = 0x30;

/** The bytes of a page. This is the hot loop of a scrape: it makes no string and no object for a series. */
export class PageWriter {
  #bytes = Buffer.allocUnsafeSlow(MIN_BYTES);
  #length = 0;

  /** Starts a new page in the same memory, unless the last page needed much less of it. */
  reset(): void {
    if (this.#bytes.length > 4 * Math.max(this.#length, MIN_BYTES))
      this.#bytes = Buffer.allocUnsafeSlow(2 * Math.max(this.#length, MIN_BYTES));
    this.#length = 0;
  }

  /** The page so far, good until the next `reset`. */
  get page(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  write(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  writeText(text: string): void {
    this.#reserve(Buffer.byteLength(text));
    this.#length += this.#bytes.write(text, this.#length);
  }

  writeSeries({ prefixes, ends }: Layout, values: readonly number[]): void {
    const room = ends.length * MAX_VALUE_BYTES;
    this.#reserve(room + prefixes.length);
    const bytes = this.#bytes;
    // Copying within one array is much cheaper than between two. So the prefixes are put down whole, far enough
    // ahead that the lines never catch up with them, and each is moved to its place from there.
    const staged = this.#length + room;
    bytes.set(prefixes, staged);
    let at = this.#length;
    for (let series = 0, start = 0; series < ends.length; series++) {
      const end = ends[series] as number;
      bytes.copyWithin(at, staged + start, staged + end);
      at = writeNumber(bytes, at + end - start, values[series] as number);
      bytes[at++] = 0x0a;
      start = end;
    }
    this.#length = at;
  }

  /** As `writeSeries`, with a text after some of the values. Few families need it, so it may be slow. */
  writeAnnotated({ prefixes, ends }: Layout, values: readonly number[], notes: readonly (string | undefined)[]): void {
    ends.forEach((end, series) => {
      this.write(prefixes.subarray(ends[series - 1] ?? 0, end));
      this.writeText(`${numberText(values[series] as number)}${notes[series] ?? ""}\n`);
    });
  }

  #reserve(more: number): void {
    if (this.#length + more <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.ceil(1.5 * (this.#length + more)));
    this.#bytes.copy(larger, 0, 0, this.#length);
    this.#bytes = larger;
  }
}

/** Writes what `numberText` gives, with short cuts for integers and for times counted in milliseconds or coarser. */
function writeNumber(bytes: Buffer, start: number, value: number): number {
  if (value >= 0 && Number.isSafeInteger(value)) return writeInteger(bytes, start, value);
  const thousandths = Math.round(value * 1000);
  // Up to 15 digits, a decimal that reads back as the same double is also the shortest one that does.
  if (!(value > 0 && thousandths < 1e15 && thousandths / 1000 === value)) {
    return start + bytes.write(numberText(value), start, "latin1");
  }
  const whole = Math.floor(value);
  let at = writeInteger(bytes, start, whole);
  bytes[at++] = 0x2e;
  for (let rest = (thousandths - whole * 1000) | 0; rest > 0; rest = (rest % 100) * 10)
    bytes[at++] = ZERO + ((rest / 100) | 0);
  return at;
}

/** In two halves, so that the digits come from 32-bit arithmetic. */
function writeInteger(bytes: Buffer, start: number, value: number): number {
  if (value < 1e9) return writeDigits(bytes, start, value | 0, digitCount(value | 0));
  const high = Math.floor(value / 1e9) | 0;
  return writeDigits(bytes, writeDigits(bytes, start, high, digitCount(high)), (value - high * 1e9) | 0, 9);
}

function digitCount(value: number): number {
  let count = 1;
  for (let bound = 10; bound <= value; bound *= 10) count++;
  return count;
}

function writeDigits(bytes: Buffer, start: number, value: number, count: number): number {
  for (let at = start + count - 1, rest = value; at >= start; at--) {
    const next = (rest / 10) | 0;
    bytes[at] = ZERO + rest - next * 10;
    rest = next;
  }
  return start + count;
}
