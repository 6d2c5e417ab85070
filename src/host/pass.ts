/** Asks the host one question. It gives nothing where the host simply lacks the source, and throws where it fails. */
export type Reader<Reading> = (pass: Pass) => Promise<Reading | undefined>;

/** One round of reading the host. Within it each reader runs once, however many others build on it. */
export class Pass {
  /** When the scrape stops waiting, on the clock of `performance.now()`. */
  readonly deadline: number;
  readonly #readings = new Map<Reader<unknown>, Promise<unknown>>();

  constructor(deadline: number) {
    this.deadline = deadline;
  }

  read<Reading>(reader: Reader<Reading>): Promise<Reading | undefined> {
    let reading = this.#readings.get(reader);
    if (!reading) {
      reading = reader(this);
      this.#readings.set(reader, reading);
    }
    return reading as Promise<Reading | undefined>;
  }
}
