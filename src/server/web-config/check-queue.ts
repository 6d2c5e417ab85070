const MAX_WAITING = 256;

interface Job<Result> {
  readonly key: string;
  readonly client: string;
  readonly run: () => Promise<Result>;
  readonly outcome: Promise<Result | undefined>;
  readonly settle: (result: Promise<Result> | undefined) => void;
  asks: number;
}

/**
 * Runs slow checks one at a time, in an order that gets a real scraper through a stream of guesses. Client addresses
 * take turns. Within one, what was asked most often goes first, since a scraper repeats itself and a guesser does not;
 * then the newest, since guessers that wait for their answers are all in line already.
 */
export class CheckQueue<Result> {
  /** The waiting jobs of each address, oldest first. The first address has the next turn. */
  readonly #lines = new Map<string, Job<Result>[]>();
  readonly #jobs = new Map<string, Job<Result>>();
  readonly #onIdle: () => void;
  #isRunning = false;

  constructor(onIdle: () => void) {
    this.#onIdle = onIdle;
  }

  /** Callers with one `key` share a run. Gives nothing if the job had to make room for others. */
  ask(key: string, client: string, run: () => Promise<Result>): Promise<Result | undefined> {
    const known = this.#jobs.get(key);
    if (known) {
      known.asks++;
      return known.outcome;
    }
    if (this.#jobs.size >= MAX_WAITING) this.#makeRoom();
    let settle: Job<Result>["settle"] = () => {};
    const outcome = new Promise<Result | undefined>((resolve) => {
      settle = resolve;
    });
    const job = { key, client, run, outcome, settle, asks: 1 };
    this.#jobs.set(key, job);
    this.#lines.set(client, [...(this.#lines.get(client) ?? []), job]);
    if (!this.#isRunning) void this.#drain();
    return outcome;
  }

  async #drain(): Promise<void> {
    this.#isRunning = true;
    for (const [client, line] of this.#lines) {
      const job = line.reduce((best, other) => (other.asks >= best.asks ? other : best));
      // Putting the address back at the end also makes this loop come to it again.
      this.#lines.delete(client);
      this.#leave(job, line);
      const result = job.run();
      job.settle(result);
      await result.catch(() => {});
      this.#jobs.delete(job.key);
    }
    this.#isRunning = false;
    this.#onIdle();
  }

  #makeRoom(): void {
    const line = [...this.#lines.values()].reduce((longest, other) =>
      other.length > longest.length ? other : longest,
    );
    const job = line.reduce((worst, other) => (other.asks < worst.asks ? other : worst));
    this.#leave(job, line);
    this.#jobs.delete(job.key);
    job.settle(undefined);
  }

  #leave(job: Job<Result>, line: readonly Job<Result>[]): void {
    const rest = line.filter((other) => other !== job);
    if (rest.length > 0) this.#lines.set(job.client, rest);
    else this.#lines.delete(job.client);
  }
}
