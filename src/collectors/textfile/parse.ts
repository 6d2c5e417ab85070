import { isUtf8 } from "node:buffer";
import { ReadError } from "../../support/errors.js";
import { GUESSED, guessedText, withoutUtf16 } from "../../support/text.js";
import { pause } from "../../support/time.js";
import { BATCH, type Extent, Families, type FileFamily, type Spelling } from "./families.js";
import { Faults } from "./faults.js";
import { lineEnds } from "./line-ends.js";
import type { Rows } from "./series.js";
import { type Line, parseLine, shown, type Unreadable } from "./syntax.js";

const MAX_LINE_BYTES = 2 ** 20;
/** A whole batch of longer lines would hold the event loop for too long. */
const LONG_LINE_BYTES = 512;
/** Past this it is some other kind of file, and a line that can be read is so by chance. */
const MAX_UNREADABLE = 1000;
const HASH = 0x23;
/** The least that a disk loses. */
const HOLE = Buffer.alloc(512);
const TOO_LONG: Unreadable = { kind: "fault", type: "parse_error", message: "the line is longer than 1 MiB" };

export interface Parsed {
  readonly families: readonly FileFamily[];
  readonly rows: Rows;
  readonly faults: Faults;
  /** The lines whose encoding is guessed, which are served. */
  readonly guesses: Faults;
}

/** A fault that costs the whole file. */
export class FileError extends ReadError {
  readonly line: number;

  constructor(line: number, code: string, message: string) {
    super(code, message);
    this.line = line;
  }
}

export const tooManyNames = (): ReadError =>
  new ReadError("too_large", "with it, the files have more than 100,000 metric names");

/** Reads a file in the Prometheus text format. Throws if it may be half written, or has more than `maxNames`. */
export async function parseTextfile(saved: Buffer, spelling: Spelling, maxNames: number): Promise<Parsed> {
  const bytes = withoutUtf16(saved);
  const endOfLine = lineEnds(bytes);
  let zero = bytes.indexOf(0);
  const isCertain = isUtf8(bytes);
  const [faults, guesses] = [new Faults(), new Faults()];
  const families = new Families(spelling, faults, await extentOf(bytes));
  let unreadable = 0;

  for (let start = 0, end = 0, number = 1; start < bytes.length; start = end + 1, number++) {
    if (number % BATCH === 0) await pause();
    end = endOfLine(start);
    if (end === start) continue;
    if (end - start > LONG_LINE_BYTES) await pause();
    let line: Line | Unreadable | undefined = TOO_LONG;
    if (end - start <= MAX_LINE_BYTES) {
      const dubious = isCertain || isUtf8(bytes.subarray(start, end)) ? undefined : bytes.subarray(start, end);
      line = parseLine(dubious ? guessedText(dubious) : bytes.toString("utf8", start, end));
      if (dubious && line) guesses.add(number, "encoding", GUESSED);
    }
    if (zero >= 0 && zero < end) {
      // A crash leaves them where data never reached the disk, and so do two writers at once.
      // But a label's value may be a C string with its end, as /proc/device-tree/model is.
      if (line?.kind !== "sample" || bytes.subarray(zero, end).includes(HOLE))
        throw new FileError(number, "half_written", "it has zero bytes in place of text");
      zero = bytes.indexOf(0, end);
    }
    if (!line) continue;

    if (end === bytes.length && (line.kind !== "sample" || line.doubt)) {
      const sign = line.kind === "fault" ? `within a line: ${line.message}` : `before a sample of ${shown(line.name)}`;
      throw new FileError(number, "half_written", `the file ends ${sign}`);
    }
    if (line.kind !== "fault") families.add(line, number);
    else if (faults.add(number, line.type, line.message) && ++unreadable > MAX_UNREADABLE)
      throw new FileError(number, line.type, `over 1,000 lines cannot be read; on this one, ${line.message}`);
    if (families.byName.size > maxNames) throw tooManyNames();
  }
  return { ...(await families.finish()), faults, guesses };
}

async function extentOf(bytes: Buffer): Promise<Extent> {
  const endOfLine = lineEnds(bytes);
  let [samples, mayHaveParts] = [0, false];
  for (let start = 0, end = 0, number = 1; start < bytes.length; start = end + 1, number++) {
    if (number % BATCH === 0) await pause();
    end = endOfLine(start);
    if (end - start > 2 && bytes[start] !== HASH) samples++;
    // A sample ends in a digit, nearly always, and a TYPE line never.
    const last = bytes[end - 1] as number;
    if (!mayHaveParts && end - start > 7 && (last < 0x30 || last > 0x39))
      mayHaveParts = /histogram|summary/i.test(bytes.toString("latin1", start, end));
  }
  return { samples, bytes: bytes.length, mayHaveParts };
}
