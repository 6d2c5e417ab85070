/** Reports a fault that costs only a part of a reading, such as one sensor of many. The rest is still served. */
export type Fail = (error: unknown) => void;

/** Asks the host one question. It gives nothing where the host simply lacks the source, and throws where it fails. */
export type Reader<Reading> = (pass: Pass, fail: Fail) => Promise<Reading | undefined>;

/** One round of reading the host. Within it each reader runs once, however many others build on it. */
export class Pass {
  /** When the scrape stops waiting, on the clock of `performance.now()`. */
  readonly deadline: number;
  readonly #readings = new Map<Reader<unknown>, Promise<unknown>>();
  readonly #faults = new Map<Reader<unknown>, unknown[]>();

  constructor(deadline: number) {
    this.deadline = deadline;
  }

  read<Reading>(reader: Reader<Reading>): Promise<Reading | undefined> {
    let reading = this.#readings.get(reader);
    if (!reading) {
      reading = reader(this, (error) => void this.#faults.set(reader, [...this.faultsOf(reader).slice(0, 99), error]));
      this.#readings.set(reader, reading);
    }
    return reading as Promise<Reading | undefined>;
  }

  /** A reader's reading, if this pass has asked for it. */
  begun<Reading>(reader: Reader<Reading>): Promise<Reading | undefined> | undefined {
    return this.#readings.get(reader) as Promise<Reading | undefined> | undefined;
  }

  /** What a reader that has finished gave to its `fail`. */
  faultsOf(reader: Reader<unknown>): readonly unknown[] {
    return this.#faults.get(reader) ?? [];
  }
}

/** A pass, or an earlier time on its clock. */
export interface Deadline {
  readonly deadline: number;
}

/** An earlier deadline, for a step that others follow: one thing that is stuck in it must leave them time. */
export function halfOf({ deadline }: Deadline): Deadline {
  return { deadline: (performance.now() + deadline) / 2 };
}

/** For `.catch`: a file that fails is reported, and costs only what comes from it. */
export function reportTo(fail: Fail): (error: unknown) => undefined {
  return (error) => void fail(error);
}

/** A reader of what follows from another's reading. It shares that one's faults. */
export function derived<From, To>(reader: Reader<From>, derive: (reading: From) => To | undefined): Reader<To> {
  return async (pass, fail) => {
    const reading = await pass.read(reader);
    for (const error of pass.faultsOf(reader)) fail(error);
    return reading === undefined ? undefined : derive(reading);
  };
}

/**
 * A reader whose code is still loading. Begin to load at the start, not at the first scrape, which may find no free
 * descriptor: Node never tries a failed import again.
 */
export function loading<Reading>(reader: Promise<Reader<Reading>>): Reader<Reading> {
  // A failure is left for the scrapes to report.
  reader.catch(() => {});
  return async (pass, fail) => (await reader)(pass, fail);
}
