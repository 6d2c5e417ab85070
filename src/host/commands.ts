import { AsyncLocalStorage } from "node:async_hooks";
import { type ChildProcess, execFile } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { ReadError } from "../support/errors.js";

/** Far past any scrape's timeout: a command that takes this long is stuck, not slow. */
const LIMIT_MS = 60_000;
const MAX_OUTPUT_BYTES = 64 * 2 ** 20;

/** systeminformation answers with zeros or an empty list, and no error, when a command is missing or fails. */
export const noData = (source: string): ReadError =>
  new ReadError("no_data", `${source} gave no data; check that it is on the PATH and works for this user`);

/**
 * Keeps hold of the child processes that readers start. systeminformation neither hands out its children nor ends
 * most of them, so they are picked up from Node's diagnostics channel, and told from an application's by async context.
 *
 * A call stays pending for as long as any of its commands lives, even one that cannot be killed. Since no collector
 * runs twice at once, commands that hang do not pile up.
 */
export class Commands {
  readonly #limitMs: number;
  readonly #childrenOfCall = new AsyncLocalStorage<Set<ChildProcess>>();
  /** PowerShell outlives the call that started it. */
  readonly #children = new Set<ChildProcess>();
  #calls = 0;
  #closed = false;

  constructor(limitMs = LIMIT_MS) {
    this.#limitMs = limitMs;
  }

  /** Runs a call that may start commands, and kills those that pass the limit. */
  async watch<T>(call: () => Promise<T>): Promise<T> {
    if (this.#closed) throw new ReadError("closed", "the exporter is closed");
    const children = new Set<ChildProcess>();
    let overdue = false;
    // Again and again, because systeminformation follows a failed command with another.
    const timer = setInterval(() => {
      overdue = true;
      for (const child of children) child.kill("SIGKILL");
    }, this.#limitMs).unref();

    if (this.#calls++ === 0) subscribe("child_process", this.#adopt);
    try {
      const answer = await this.#childrenOfCall.run(children, call);
      // What a killed command had written may be half an answer.
      if (overdue || this.#closed) throw new ReadError("timeout", "a command did not end, and was killed");
      return answer;
    } finally {
      clearInterval(timer);
      if (--this.#calls === 0) {
        unsubscribe("child_process", this.#adopt);
        // While it is on, async context slows every promise of the process.
        this.#childrenOfCall.disable();
      }
    }
  }

  /** What a program writes, whatever its exit code: df fails as a whole for one mount that it cannot read. */
  run(program: string, ...args: string[]): Promise<string> {
    return this.watch(
      () =>
        new Promise((resolve, reject) => {
          execFile(program, args, { cwd: "/", maxBuffer: MAX_OUTPUT_BYTES }, (error, output) => {
            if (typeof error?.code === "string") reject(error);
            else resolve(error?.signal ? "" : output);
          });
        }),
    );
  }

  close(): void {
    this.#closed = true;
    for (const child of this.#children) abandon(child);
  }

  readonly #adopt = (message: unknown): void => {
    const children = this.#childrenOfCall.getStore();
    if (!children) return;
    const child = (message as { process: ChildProcess }).process;
    child.once("spawn", () => {
      children.add(child);
      this.#children.add(child);
      child.once("close", () => this.#children.delete(child));
      if (this.#closed) abandon(child);
    });
  };
}

/** Lets this process end even if the child cannot be killed, or has left a command of a pipeline behind. */
function abandon(child: ChildProcess): void {
  child.kill("SIGKILL");
  child.unref();
  for (const stream of child.stdio) stream?.destroy();
}
