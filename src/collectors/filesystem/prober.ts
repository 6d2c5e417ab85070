import { statfs } from "node:fs";
import { LATE, within } from "../../support/time.js";
import { errnoByNumber } from "./errnos.js";
import type { MountTarget } from "./mounts.js";
import { Probes } from "./probes.js";
import { type Answer, spaceOf } from "./space.js";

/** A local filesystem answers in microseconds. One that takes this long is not left to hold up the others. */
const LOCAL_PATIENCE_MS = 100;

/** What one scrape is waiting for. */
interface Round {
  readonly answers: Map<string, Answer>;
  readonly awaited: Set<string>;
  finish?: () => void;
}

/**
 * Asks mounts for their sizes, and survives those that never answer.
 *
 * A statfs that hangs keeps its thread for ever, so only local filesystems are asked in this process, one at a time.
 * The others are asked in children. A mount that misses the timeout is dead: it keeps one probe, which no scrape
 * waits for, and it is back when a probe succeeds.
 */
export class MountProber {
  readonly #timeoutMs: number;
  readonly #probes: Probes;
  readonly #rounds = new Set<Round>();
  /** The dead mounts, with their last error. */
  readonly #dead = new Map<string, string>();
  /** Those that the last scrape had no time for go first in the next. */
  #unreached = new Set<string>();
  #targets: readonly MountTarget[] = [];
  #threadBusy = false;
  #closed = false;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
    this.#probes = new Probes(timeoutMs, {
      answered: ({ key }, answer) => {
        if (typeof answer !== "string") this.#dead.delete(key);
        else if (this.#dead.has(key)) this.#dead.set(key, answer);
        this.#tell(key, answer);
      },
      overdue: ({ key }, errorType) => {
        this.#dead.set(key, errorType);
        this.#tell(key, errorType);
      },
    });
  }

  /** The answers by key. A mount that had no fair chance to answer before `deadline` has none. */
  async measure(targets: readonly MountTarget[], deadline: number): Promise<Map<string, Answer>> {
    const fairMs = Math.max(1, (deadline - performance.now()) / 2);
    this.#forgetAllBut(targets);
    const round: Round = { answers: new Map(), awaited: new Set() };
    const { answers, awaited } = round;
    const [safe, first, others, dead]: [MountTarget[], MountTarget[], MountTarget[], MountTarget[]] = [[], [], [], []];
    for (const target of targets) {
      const { key } = target;
      const known = target.shutDown ? "shutdown" : target.visible ? this.#dead.get(key) : "not_visible";
      if (known) answers.set(key, known);
      else awaited.add(key);
      if (target.shutDown || !target.visible || this.#probes.has(key)) continue;
      if (known) dead.push(target);
      else if (target.local && !this.#threadBusy) safe.push(target);
      else (this.#unreached.has(key) ? first : others).push(target);
    }

    this.#rounds.add(round);
    for (const group of [first, others, dead]) this.#ask(group);
    this.#ask(await this.#measureInProcess(safe, deadline));
    const finished = new Promise<void>((resolve) => {
      round.finish = resolve;
    });
    if (awaited.size > 0) await within(deadline - performance.now(), finished);
    this.#rounds.delete(round);

    for (const key of awaited) if (this.#probes.stalledMs(key) >= fairMs) answers.set(key, "timeout");
    this.#unreached = awaited;
    for (const { key, mount } of targets) {
      const answer = answers.get(key);
      // Older releases of it say that no inode is free when they do not know.
      if (mount.type === "fuse.ceph-fuse" && typeof answer === "object")
        answers.set(key, { ...answer, totalInodes: undefined, freeInodes: undefined });
    }
    return answers;
  }

  close(): void {
    this.#closed = true;
    this.#forgetAllBut([]);
    for (const round of this.#rounds) round.finish?.();
  }

  #ask(targets: readonly MountTarget[]): void {
    if (targets.length > 0 && !this.#closed) this.#probes.ask(targets.filter(({ key }) => !this.#probes.has(key)));
  }

  #tell(key: string, answer: Answer): void {
    for (const { answers, awaited, finish } of this.#rounds) {
      if (!awaited.delete(key)) continue;
      answers.set(key, answer);
      if (awaited.size === 0) finish?.();
    }
  }

  /** Gives the targets that are left for a child. */
  async #measureInProcess(targets: MountTarget[], deadline: number): Promise<MountTarget[]> {
    if (targets.length === 0) return targets;
    let answered = 0;
    let abandoned = false;
    const inTurn = async (): Promise<void> => {
      this.#threadBusy = true;
      for (const { key, path } of targets) {
        const answer = await statInProcess(path);
        if (abandoned) break;
        this.#tell(key, answer);
        answered++;
      }
      this.#threadBusy = false;
    };
    const done = inTurn();
    const patience = Math.min(LOCAL_PATIENCE_MS, this.#timeoutMs / 2);
    for (let before = -1; answered > before && performance.now() < deadline; ) {
      before = answered;
      if ((await within(Math.min(patience, deadline - performance.now()), done)) !== LATE) break;
    }
    abandoned = true;
    return targets.slice(answered);
  }

  #forgetAllBut(targets: readonly MountTarget[]): void {
    if (targets === this.#targets) return;
    this.#targets = targets;
    const keys = new Set(targets.map((target) => target.key));
    for (const key of this.#dead.keys()) if (!keys.has(key)) this.#dead.delete(key);
    this.#probes.retain(keys);
  }
}

function statInProcess(path: Buffer): Promise<Answer> {
  return new Promise((resolve) =>
    statfs(path, (error, counts) => resolve(error ? errnoByNumber(-(error.errno ?? 0)) : spaceOf(counts))),
  );
}
