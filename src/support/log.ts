type LogMethod = (fields: object, message: string) => void;

/** The part of a pino logger that the exporter uses. */
export interface Logger {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}

const ignore: LogMethod = () => {};

export const silentLogger: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** Logs a lasting fault when it starts, changes kind or ends, instead of on every scrape. */
export class FaultLog {
  readonly #open = new Map<string, string>();
  readonly #log: Logger;
  readonly #subject: string;

  /** `subject` is the kind of thing that fails ("collector"); it is also the log field that names which one. */
  constructor(log: Logger, subject: string) {
    this.#log = log;
    this.#subject = subject;
  }

  failed(name: string, type: string, cause: string): void {
    if (this.#open.get(name) === type) return;
    this.#open.set(name, type);
    this.#log.warn({ [this.#subject]: name, error_type: type, cause }, `${this.#subject} failed`);
  }

  succeeded(name: string): void {
    if (this.#open.delete(name)) this.#log.info({ [this.#subject]: name }, `${this.#subject} recovered`);
  }

  /** Forgets the faults of things that no longer exist. */
  retain(exists: (name: string) => boolean): void {
    for (const name of this.#open.keys()) if (!exists(name)) this.#open.delete(name);
  }
}
