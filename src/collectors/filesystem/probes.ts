import { isUtf8 } from "node:buffer";
import type { MountTarget } from "./mounts.js";
import type { Answer } from "./space.js";
import { argumentBytes, statInChild } from "./stat-child.js";

/** Children side by side, for round trips to servers add up. Each gets at least `FEW` mounts. */
const WIDTH = 4;
const FEW = 64;
/** A quarter of what Linux usually allows. */
const MAX_ARGUMENT_BYTES = 2 ** 19;
/** After this long a mount no longer holds up those behind it, which go to new children. */
const STALL_MS = 200;
/** A child that has not begun by then counts as failed. */
const START_MS = 5000;

export interface Verdicts {
  answered(target: MountTarget, answer: Answer): void;
  /** Its probe goes on, and may still answer. */
  overdue(target: MountTarget, errorType: string): void;
}

/** The mounts that one child asks in turn. */
interface Batch {
  targets: readonly MountTarget[];
  /** The index of the one that it is at. */
  at: number;
  /** When that one was asked, once it has stalled. */
  stalledSince?: number | undefined;
  timer?: NodeJS.Timeout;
  kill?: () => void;
}

/**
 * Asks mounts in a handful of children, however many they are. A mount's time runs from when it is asked, so that
 * none is blamed for a slow host or for another mount. Each that hangs keeps one child.
 */
export class Probes {
  readonly #timeoutMs: number;
  readonly #verdicts: Verdicts;
  /** By the keys of the mounts that have yet to answer. */
  readonly #batches = new Map<string, Batch>();
  #unstarted: Batch[] = [];

  constructor(timeoutMs: number, verdicts: Verdicts) {
    this.#timeoutMs = timeoutMs;
    this.#verdicts = verdicts;
  }

  has(key: string): boolean {
    return this.#batches.has(key);
  }

  /** For how long a mount has kept its probe waiting; 0 if it has not been reached, or has only just. */
  stalledMs(key: string): number {
    const batch = this.#batches.get(key);
    const since = batch?.targets[batch.at]?.key === key ? batch.stalledSince : undefined;
    return since === undefined ? 0 : performance.now() - since;
  }

  ask(targets: readonly MountTarget[]): void {
    for (const isPlain of [true, false]) {
      const alike = targets.filter(({ path }) => isUtf8(path) === isPlain);
      const bytes = alike.reduce((sum, target) => sum + argumentBytes(target), 0);
      this.#divide(
        alike,
        Math.max(Math.min(WIDTH, Math.ceil(alike.length / FEW)), Math.ceil(bytes / MAX_ARGUMENT_BYTES)),
      );
    }
  }

  /** Forgets all other mounts, and kills the children that only they kept waiting. */
  retain(keys: ReadonlySet<string>): void {
    const touched = new Set<Batch>();
    for (const [key, batch] of this.#batches) {
      if (keys.has(key)) continue;
      this.#batches.delete(key);
      touched.add(batch);
    }
    for (const batch of touched) if (this.#waitingIn(batch).length === 0) stop(batch);
    this.#unstarted = this.#unstarted.filter((batch) => batch.targets.length > 0);
  }

  #waitingIn(batch: Batch, from = batch.at): MountTarget[] {
    return batch.targets.slice(from).filter(({ key }) => this.#batches.get(key) === batch);
  }

  #divide(targets: readonly MountTarget[], children: number): void {
    const size = Math.ceil(targets.length / children);
    for (let first = 0; first < targets.length; first += size) {
      const batch = { targets: targets.slice(first, first + size), at: 0 };
      for (const { key } of batch.targets) this.#batches.set(key, batch);
      if (this.#unstarted.push(batch) === 1) setImmediate(this.#startNext);
    }
  }

  /** One in each turn of the event loop, which a spawn holds for milliseconds. */
  readonly #startNext = (): void => {
    const batch = this.#unstarted.shift();
    if (!batch) return;
    if (this.#unstarted.length > 0) setImmediate(this.#startNext);
    after(batch, Math.max(START_MS, this.#timeoutMs), () => {
      for (const target of this.#waitingIn(batch)) this.#verdicts.overdue(target, "probe_failed");
    });
    batch.kill = statInChild(batch.targets, {
      asked: (index) => (index < batch.targets.length ? this.#watch(batch, index) : stop(batch)),
      answered: (index, answer) => this.#settle(batch, batch.targets[index], answer),
      ended: () => {
        for (const target of this.#waitingIn(batch)) this.#settle(batch, target, "probe_failed");
        stop(batch);
      },
    });
  };

  #watch(batch: Batch, index: number): void {
    const askedAt = performance.now();
    const patience = Math.min(STALL_MS, this.#timeoutMs / 2);
    batch.at = index;
    batch.stalledSince = undefined;
    after(batch, patience, () => {
      batch.stalledSince = askedAt;
      this.#divide(this.#waitingIn(batch, index + 1), WIDTH);
      batch.targets = batch.targets.slice(0, index + 1);
      const [target] = this.#waitingIn(batch);
      if (!target) return stop(batch);
      after(batch, this.#timeoutMs - patience, () => {
        if (this.#batches.get(target.key) === batch) this.#verdicts.overdue(target, "timeout");
      });
    });
  }

  #settle(batch: Batch, target: MountTarget | undefined, answer: Answer): void {
    if (!target || this.#batches.get(target.key) !== batch) return;
    this.#batches.delete(target.key);
    this.#verdicts.answered(target, answer);
  }
}

/** Replaces a batch's timer. After a long pause of the event loop, output that is already waiting comes first. */
function after(batch: Batch, ms: number, action: () => void): void {
  clearTimeout(batch.timer);
  const timer = setTimeout(() => setImmediate(() => batch.timer === timer && action()), ms).unref();
  batch.timer = timer;
}

function stop(batch: Batch): void {
  clearTimeout(batch.timer);
  batch.targets = [];
  batch.kill?.();
}
