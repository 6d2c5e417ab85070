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
/** Nor do mounts that each take this long, as over a WAN, where those still to come would take `SLOW_BATCH_MS`. */
const SLOW_MS = 25;
const SLOW_BATCH_MS = 3000;
/** Once a filesystem has stalled on this many of its mounts, the rest wait for those instead of each in a child. */
const WITNESSES = 3;
/** A child that has not begun by then counts as failed. */
const START_MS = 5000;

export interface Verdicts {
  answered(target: MountTarget, answer: Answer): void;
  /** Its probe goes on, and may still answer. */
  overdue(target: MountTarget, errorType: string): void;
}

/** A mount that keeps its child waiting. */
interface Stall {
  readonly target: MountTarget;
  readonly askedAt: number;
  /** Other mounts of its filesystem, which share its verdict if it is dead, and are asked once it answers. */
  readonly followers: MountTarget[];
  isOverdue: boolean;
}

/** The mounts that one child asks in turn. */
interface Batch {
  targets: readonly MountTarget[];
  /** The index of the one that it is at. */
  at: number;
  /** When the first was asked. */
  startedAt?: number;
  stall?: Stall;
  timer?: NodeJS.Timeout;
  kill?: () => void;
}

/**
 * Asks mounts in a handful of children, however many they are. A mount's time runs from when it is asked, so that
 * none is blamed for a slow host or for another mount. Each that hangs keeps one child, up to a few for a filesystem.
 */
export class Probes {
  readonly #timeoutMs: number;
  readonly #verdicts: Verdicts;
  /** By the keys of the mounts that have yet to answer. */
  readonly #batches = new Map<string, Batch>();
  /** By filesystem. */
  readonly #stalled = new Map<string, Set<Batch>>();
  /** When each filesystem last answered after a stall, which shows it to be slow and not dead. */
  readonly #lateAnswers = new Map<string, number>();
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
    const stall = this.#batches.get(key)?.stall;
    return stall ? performance.now() - stall.askedAt : 0;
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
    for (const batch of touched) {
      if (this.#waitingIn(batch).length > 0) continue;
      this.#endStall(batch);
      stop(batch);
    }
    this.#lateAnswers.clear();
    this.#unstarted = this.#unstarted.filter((batch) => batch.targets.length > 0);
  }

  #waitingIn(batch: Batch, from = batch.at): MountTarget[] {
    return batch.targets.slice(from).filter(({ key }) => this.#batches.get(key) === batch);
  }

  #divide(all: readonly MountTarget[], children: number): void {
    const targets = all.filter((target) => !this.#follow(target));
    const size = Math.ceil(targets.length / children);
    for (let first = 0; first < targets.length; first += size) {
      const batch = { targets: targets.slice(first, first + size), at: 0 };
      for (const { key } of batch.targets) this.#batches.set(key, batch);
      if (this.#unstarted.push(batch) === 1) setImmediate(this.#startNext);
    }
  }

  /** Puts a mount behind one of its filesystem that has stalled, if enough have. */
  #follow(target: MountTarget): boolean {
    const [batch, ...others] = this.#stalled.get(target.filesystem) ?? [];
    const silentMs = performance.now() - (this.#lateAnswers.get(target.filesystem) ?? Number.NEGATIVE_INFINITY);
    if (!batch?.stall || others.length + 1 < WITNESSES || silentMs < this.#timeoutMs) return false;
    this.#batches.set(target.key, batch);
    batch.stall.followers.push(target);
    if (batch.stall.isOverdue) this.#verdicts.overdue(target, "timeout");
    return true;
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
    batch.startedAt ??= askedAt;
    const spentMs = askedAt - batch.startedAt;
    const eachMs = spentMs / index;
    if (spentMs > 2 * STALL_MS && eachMs > SLOW_MS && eachMs * (batch.targets.length - index) > SLOW_BATCH_MS)
      this.#handOnRest(batch);
    after(batch, patience, () => {
      const target = batch.targets[index];
      const stall: Stall | undefined = target && { target, askedAt, followers: [], isOverdue: false };
      if (!stall || this.#batches.get(stall.target.key) !== batch) {
        this.#handOnRest(batch);
        return stop(batch);
      }
      const { filesystem } = stall.target;
      batch.stall = stall;
      this.#stalled.set(filesystem, (this.#stalled.get(filesystem) ?? new Set<Batch>()).add(batch));
      this.#handOnRest(batch);
      after(batch, this.#timeoutMs - patience, () => {
        stall.isOverdue = true;
        for (const one of [stall.target, ...stall.followers])
          if (this.#batches.get(one.key) === batch) this.#verdicts.overdue(one, "timeout");
      });
    });
  }

  /** The child keeps only the mount that it is at. */
  #handOnRest(batch: Batch): void {
    const rest = this.#waitingIn(batch, batch.at + 1);
    batch.targets = batch.targets.slice(0, batch.at + 1);
    this.#divide(rest, WIDTH);
  }

  #endStall(batch: Batch): void {
    if (!batch.stall) return;
    const { target, followers } = batch.stall;
    delete batch.stall;
    const stalled = this.#stalled.get(target.filesystem);
    if (stalled?.delete(batch) && stalled.size === 0) this.#stalled.delete(target.filesystem);
    this.ask(followers.filter(({ key }) => this.#batches.get(key) === batch));
  }

  #settle(batch: Batch, target: MountTarget | undefined, answer: Answer): void {
    if (!target || this.#batches.get(target.key) !== batch) return;
    this.#batches.delete(target.key);
    this.#verdicts.answered(target, answer);
    if (batch.stall?.isOverdue === false) this.#lateAnswers.set(target.filesystem, performance.now());
    this.#endStall(batch);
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
