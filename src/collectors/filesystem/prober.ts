import { statfs } from "node:fs";
import { errorType } from "../../support/errors.js";
import { LATE, within } from "../../support/time.js";
import type { MountTarget } from "./mounts.js";
import { type Answer, spaceOf } from "./space.js";
import { type StatChild, statInChild } from "./stat-child.js";

/** A local filesystem answers in microseconds. One that takes this long is not left to hold up the others. */
const LOCAL_PATIENCE_MS = 100;

interface Probe {
  readonly child: StatChild;
  /** When the mount counts as dead. */
  readonly due: number;
  readonly answer: Promise<Answer>;
}

/**
 * Asks mounts for their sizes, and survives those that never answer.
 *
 * A statfs that hangs keeps its thread for ever, so only local filesystems are asked in this process, one at a time.
 * The others are asked in a child. A mount that misses the timeout is dead: it keeps one probe, which no scrape
 * waits for, and it is back when a probe succeeds.
 */
export class MountProber {
  readonly #timeoutMs: number;
  readonly #probes = new Map<string, Probe>();
  /** The dead mounts, with their last error. */
  readonly #dead = new Map<string, string>();
  #threadBusy = false;
  #closed = false;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  /** An answer for each target, within the timeout and before `deadline`. */
  async measure(targets: readonly MountTarget[], deadline: number): Promise<Answer[]> {
    const due = performance.now() + this.#timeoutMs;
    const answers = new Map<string, Answer>();
    this.#forgetAllBut(targets);

    const unasked = targets.filter(({ key, visible }) => visible && !this.#probes.has(key));
    const isSafe = ({ key, local }: MountTarget): boolean => local && !this.#dead.has(key) && !this.#threadBusy;
    const safe = unasked.filter(isSafe);
    const waits = this.#probe(
      unasked.filter((target) => !isSafe(target)),
      due,
    );
    const skipped = await this.#measureInProcess(safe, answers, Math.min(LOCAL_PATIENCE_MS, this.#timeoutMs / 2));
    for (const [key, probe] of [...waits, ...this.#probe(skipped, due), ...this.#probes]) waits.set(key, probe);

    for (const [key, probe] of waits) {
      if (this.#dead.has(key)) continue;
      const answer = await within(Math.min(probe.due, deadline) - performance.now(), probe.answer);
      if (answer !== LATE) answers.set(key, answer);
      else if (probe.due <= deadline && this.#probes.get(key) === probe) this.#dead.set(key, "timeout");
    }
    return targets.map(({ key, visible }) =>
      visible ? (answers.get(key) ?? this.#dead.get(key) ?? "timeout") : "not_visible",
    );
  }

  close(): void {
    this.#closed = true;
    this.#forgetAllBut([]);
  }

  /** Gives the targets that it did not get to. */
  async #measureInProcess(
    targets: MountTarget[],
    answers: Map<string, Answer>,
    patience: number,
  ): Promise<MountTarget[]> {
    if (targets.length === 0) return targets;
    let abandoned = false;
    const inTurn = async (): Promise<void> => {
      this.#threadBusy = true;
      for (const { key, path } of targets) {
        const answer = await statInProcess(path);
        if (abandoned) break;
        answers.set(key, answer);
      }
      this.#threadBusy = false;
    };
    const done = inTurn();
    for (let before = -1; answers.size > before; ) {
      before = answers.size;
      if ((await within(patience, done)) !== LATE) break;
    }
    abandoned = true;
    return targets.filter(({ key }) => !answers.has(key));
  }

  #probe(targets: readonly MountTarget[], due: number): Map<string, Probe> {
    const started = new Map<string, Probe>();
    if (targets.length === 0 || this.#closed) return started;
    const child = statInChild(targets.map((target) => target.path));
    targets.forEach(({ key }, index) => {
      const probe: Probe = { child, due, answer: child.answers[index] as Promise<Answer> };
      started.set(key, probe);
      this.#probes.set(key, probe);
      void probe.answer.then((answer) => {
        if (this.#probes.get(key) !== probe) return;
        this.#probes.delete(key);
        if (typeof answer !== "string") this.#dead.delete(key);
        else if (this.#dead.has(key)) this.#dead.set(key, answer);
      });
    });
    return started;
  }

  /** Drops what is known of mounts that are gone, and kills the children that only they kept waiting. */
  #forgetAllBut(targets: readonly MountTarget[]): void {
    if (this.#probes.size === 0 && this.#dead.size === 0) return;
    const keys = new Set(targets.map((target) => target.key));
    const children = new Set([...this.#probes.values()].map((probe) => probe.child));
    for (const key of this.#dead.keys()) if (!keys.has(key)) this.#dead.delete(key);
    for (const [key, probe] of this.#probes) {
      if (keys.has(key)) children.delete(probe.child);
      else this.#probes.delete(key);
    }
    for (const child of children) child.kill();
  }
}

function statInProcess(path: Buffer): Promise<Answer> {
  return new Promise((resolve) => statfs(path, (error, counts) => resolve(error ? errorType(error) : spaceOf(counts))));
}
