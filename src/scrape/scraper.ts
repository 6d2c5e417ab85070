import { Pass } from "../host/pass.js";
import type { Family } from "../metrics/model.js";
import { errorMessage, errorType, ReadError } from "../support/errors.js";
import { FaultLog, type Logger } from "../support/log.js";
import { LATE, pause, within } from "../support/time.js";
import type { Collected, Collector } from "./unit.js";

/** A scrape joins a collection that is under way only while its readings are this fresh: rates need true times. */
const JOIN_WITHIN_MS = 250;

export interface Outcome {
  readonly collector: Collector;
  readonly families: readonly Family[];
  readonly seconds: number;
  /** Absent on success. */
  readonly failure?: { readonly type: string; readonly cause: string };
}

interface Run {
  readonly startedAt: number;
  readonly finished: Promise<Outcome>;
  outcome?: Outcome;
}

interface Collection {
  readonly startedAt: number;
  readonly pass: Pass;
  readonly runs: Map<Collector, Run>;
}

/** Runs collectors under a deadline. Scrapes that overlap share the work, and no collector runs twice at once. */
export class Scraper {
  readonly #running = new Map<Collector, Run>();
  readonly #faults: FaultLog;
  #current: Collection | undefined;

  constructor(log: Logger) {
    this.#faults = new FaultLog(log, "collector");
  }

  async scrape(collectors: readonly Collector[], timeoutMs: number): Promise<Outcome[]> {
    const startedAt = performance.now();
    if (!this.#current || startedAt - this.#current.startedAt > JOIN_WITHIN_MS) {
      this.#current = { startedAt, pass: new Pass(startedAt + timeoutMs), runs: new Map() };
    }
    const collection = this.#current;

    const outcomes: (Outcome | Promise<Outcome>)[] = [];
    for (const collector of collectors) {
      await pause();
      const shared = collection.runs.get(collector) ?? this.#running.get(collector);
      const run = shared ?? this.#start(collector, collection.pass);
      collection.runs.set(collector, run);
      // Most collectors never wait for I/O. Letting each finish first keeps the next one's time out of its duration.
      if (!shared) await new Promise((resolve) => process.nextTick(resolve));
      // A run that an earlier scrape left behind has used up its time, and is not waited for again.
      outcomes.push(run.outcome ?? waitFor(collector, run, Math.min(run.startedAt, startedAt) + timeoutMs));
    }

    const settled = await Promise.all(outcomes);
    if (this.#current === collection) this.#current = undefined;
    this.#logChanges(settled);
    return settled;
  }

  #start(collector: Collector, pass: Pass): Run {
    const startedAt = performance.now();
    const finish = (collected: Collected): Outcome => {
      this.#running.delete(collector);
      run.outcome = outcomeOf(collector, startedAt, collected);
      return run.outcome;
    };
    const fail = (error: unknown): Outcome =>
      finish({ families: [], error: error ?? "nothing was given as the cause" });
    const run: Run = { startedAt, finished: collector.collect(pass).then(finish, fail) };
    this.#running.set(collector, run);
    return run;
  }

  #logChanges(outcomes: readonly Outcome[]): void {
    for (const { collector } of outcomes) {
      const failure = firstFailure(outcomes, collector.name);
      if (failure) this.#faults.failed(collector.name, failure.type, failure.cause);
      else this.#faults.succeeded(collector.name);
    }
  }
}

export function firstFailure(outcomes: readonly Outcome[], name: string): Outcome["failure"] {
  return outcomes.find(({ collector, failure }) => failure && collector.name === name)?.failure;
}

async function waitFor(collector: Collector, run: Run, deadline: number): Promise<Outcome> {
  const outcome = await within(deadline - performance.now(), run.finished);
  if (outcome !== LATE) return outcome;
  return outcomeOf(collector, run.startedAt, { families: [], error: new ReadError("timeout", "it is still running") });
}

function outcomeOf(collector: Collector, startedAt: number, { families, error }: Collected): Outcome {
  const seconds = Math.round((performance.now() - startedAt) * 1000) / 1e6;
  const failure = error === undefined ? undefined : { type: errorType(error), cause: errorMessage(error) };
  return { collector, families, seconds, failure };
}
