import fs from "node:fs/promises";
import { errorType } from "../../support/errors.js";
import { LATE, within } from "../../support/time.js";
import type { BlockCounts } from "./space.js";

/** What a mount counts, or the kind of error that it gave instead. */
export type Counts = BlockCounts | string;

/** Asks in a child. Each promise is kept when that path's own time starts: it has answered, or nothing holds it up. */
export type AskInChild = (paths: readonly string[]) => Promise<{ counts: Promise<Counts> }>[];

export interface SizeTarget {
  readonly path: string;
  /** Whether the kernel answers for it by itself, in blocks whose size Node gets right. */
  readonly local: boolean;
}

/** Far more than a local filesystem takes. */
const THREAD_PATIENCE_MS = 100;

/**
 * Asks for sizes by Node's statfs where that is safe, on one thread at most, and otherwise in a child.
 * A mount that misses the timeout is dead: it keeps one probe, and no scrape waits for it until it has answered.
 */
export class SizeProber {
  readonly #askInChild: AskInChild;
  readonly #timeoutMs: number;
  readonly #probes = new Map<string, Promise<Counts>>();
  readonly #dead = new Set<string>();
  #threadBusy = false;

  constructor(askInChild: AskInChild, timeoutMs: number) {
    this.#askInChild = askInChild;
    this.#timeoutMs = timeoutMs;
  }

  /** By path. One that has neither answered nor used up its time by `deadline` is left out, and not blamed. */
  async measure(targets: readonly SizeTarget[], deadline: number): Promise<Map<string, Counts>> {
    const paths = new Set(targets.map(({ path }) => path));
    for (const path of this.#dead) if (!paths.has(path)) this.#dead.delete(path);

    const answers = new Map<string, Counts>();
    const forChild: string[] = [];
    for (const { path, local } of targets) {
      if (this.#dead.has(path)) answers.set(path, "timeout");
      if (this.#probes.has(path)) continue;
      if (this.#dead.has(path)) this.#probe([path]);
      else {
        const counts = local && !this.#threadBusy ? await within(THREAD_PATIENCE_MS, this.#onThread(path)) : LATE;
        if (counts === LATE) forChild.push(path);
        else answers.set(path, counts);
      }
    }
    if (forChild.length > 0) this.#probe(forChild);

    const waits = [...this.#probes].filter(([path]) => paths.has(path) && !answers.has(path));
    await within(
      deadline - performance.now(),
      Promise.all(waits.map(async ([path, probe]) => answers.set(path, await probe))),
    );
    return new Map(answers);
  }

  async #onThread(path: string): Promise<Counts> {
    this.#threadBusy = true;
    const counts = await fs.statfs(path).catch(errorType);
    this.#threadBusy = false;
    return counts;
  }

  #probe(paths: readonly string[]): void {
    this.#askInChild(paths).forEach((asked, index) => {
      const path = paths[index] as string;
      this.#probes.set(
        path,
        asked.then(({ counts }) => this.#await(path, counts)),
      );
    });
  }

  async #await(path: string, counts: Promise<Counts>): Promise<Counts> {
    const inTime = await within(this.#timeoutMs, counts);
    if (inTime === LATE) this.#dead.add(path);
    void counts.then((answer) => {
      this.#probes.delete(path);
      if (answer !== "timeout") this.#dead.delete(path);
    });
    return inTime === LATE ? "timeout" : inTime;
  }
}
