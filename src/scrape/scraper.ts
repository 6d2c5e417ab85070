import { Pass } from "../host/pass.js";
import type { Family } from "../metrics/model.js";
import { type ClosedSource, errorMessage, errorType, ReadError } from "../support/errors.js";
import { FaultLog, type Logger } from "../support/log.js";
import { pause, within } from "../support/time.js";
import type { Collected, Unit } from "./unit.js";

/** A scrape joins a collection that is under way only while its readings are this fresh: rates need true times. */
const JOIN_WITHIN_MS = 250;

interface Result {
  readonly seconds: number;
  /** Absent on success. */
  readonly failure?: { readonly type: string; readonly cause: string } | undefined;
  readonly closed: readonly ClosedSource[];
}

export interface Outcome extends Result {
  readonly unit: Unit;
  readonly families: readonly Family[];
}

/** How all the units of one collector did. */
export interface CollectorHealth extends Result {
  readonly name: string;
  /** In Unix milliseconds. */
  readonly at: number;
}

interface Run {
  readonly unit: Unit;
  readonly startedAt: number;
  readonly finished: Promise<Outcome>;
  outcome?: Outcome;
}

interface Collection {
  readonly startedAt: number;
  readonly pass: Pass;
  readonly runs: Map<Unit, Run>;
}

/** Runs collectors under a deadline. Scrapes that overlap share the work, and no collector runs twice at once. */
export class Scraper {
  readonly #running = new Map<Unit, Run>();
  readonly #faults: FaultLog;
  readonly #log: Logger;
  readonly #toldRemedies = new Set<string>();
  #current: Collection | undefined;

  constructor(log: Logger) {
    this.#log = log;
    this.#faults = new FaultLog(log, "collector");
  }

  async scrape(
    units: readonly Unit[],
    timeoutMs: number,
  ): Promise<{ outcomes: Outcome[]; health: CollectorHealth[]; pass: Pass }> {
    const startedAt = performance.now();
    if (!this.#current || startedAt - this.#current.startedAt > JOIN_WITHIN_MS) {
      this.#current = { startedAt, pass: new Pass(startedAt + timeoutMs), runs: new Map() };
    }
    const collection = this.#current;

    const runs: Run[] = [];
    const waits: Promise<unknown>[] = [];
    for (const unit of units) {
      const wait = pause();
      if (wait) await wait;
      const shared = collection.runs.get(unit) ?? this.#running.get(unit);
      const run = shared ?? this.#start(unit, collection.pass);
      collection.runs.set(unit, run);
      // Most collectors never wait for I/O. Letting each finish first keeps the next one's time out of its duration.
      if (!shared) await new Promise((resolve) => process.nextTick(resolve));
      runs.push(run);
      if (run.outcome) continue;
      // A run that an earlier scrape left behind has used up its time, and is not waited for again.
      const isEarlier = run.startedAt < startedAt;
      waits.push(isEarlier ? within(run.startedAt + timeoutMs - performance.now(), run.finished) : run.finished);
    }

    if (waits.length > 0) await within(startedAt + timeoutMs - performance.now(), Promise.all(waits));
    const settled = runs.map((run) => run.outcome ?? timedOut(run));
    if (this.#current === collection) this.#current = undefined;
    const health = healthOf(settled);
    for (const one of health) this.#logChanges(one);
    return { outcomes: settled, health, pass: collection.pass };
  }

  #start(unit: Unit, pass: Pass): Run {
    const startedAt = performance.now();
    const finish = (collected: Collected): Outcome => {
      this.#running.delete(unit);
      run.outcome = outcomeOf(unit, startedAt, collected);
      return run.outcome;
    };
    const fail = (error: unknown): Outcome =>
      finish({ families: [], error: error ?? "nothing was given as the cause" });
    const run: Run = { unit, startedAt, finished: unit.collect(pass).then(finish, fail) };
    this.#running.set(unit, run);
    return run;
  }

  #logChanges({ name, failure, closed }: CollectorHealth): void {
    if (failure) this.#faults.failed(name, failure.type, failure.cause);
    else this.#faults.succeeded(name);
    for (const { message, remedy } of closed) {
      if (this.#toldRemedies.has(remedy)) continue;
      this.#toldRemedies.add(remedy);
      this.#log.info({ collector: name, cause: message, remedy }, "source is closed to this process");
    }
  }
}

function healthOf(outcomes: readonly Outcome[]): CollectorHealth[] {
  const at = Date.now();
  const health = new Map<string, CollectorHealth>();
  for (const { unit, seconds, failure, closed } of outcomes) {
    const other = health.get(unit.name);
    health.set(unit.name, {
      name: unit.name,
      at,
      seconds: Math.max(seconds, other?.seconds ?? 0),
      failure: other?.failure ?? failure,
      closed: other?.closed.length ? other.closed : closed,
    });
  }
  return [...health.values()];
}

function timedOut({ unit, startedAt }: Run): Outcome {
  return outcomeOf(unit, startedAt, { families: [], error: new ReadError("timeout", "it is still running") });
}

function outcomeOf(unit: Unit, startedAt: number, { families, error, closed = [] }: Collected): Outcome {
  const seconds = Math.round((performance.now() - startedAt) * 1000) / 1e6;
  const failure = error === undefined ? undefined : { type: errorType(error), cause: errorMessage(error) };
  return { unit, families, seconds, failure, closed };
}
