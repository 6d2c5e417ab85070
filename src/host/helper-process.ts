import type { ChildProcess } from "node:child_process";
import { isAbsolute, resolve } from "node:path";
import { errorMessage, ReadError } from "../support/errors.js";
import { require } from "../support/require.js";

/** Each call that is stuck keeps one. */
export const THREADS = 256;
/** Longer than the usual scrape intervals, so that a host that always needs the helper starts it once. */
const IDLE_MS = 150_000;
/** A call keeps this process from ending for this long, and a stuck one no longer. */
const AWAITED_MS = 5000;
/** A host that is out of processes or memory is not asked for a new helper with each call. */
const RETRY_MS = 1000;

/** Serves `fs` by name, `ioctl`, and `whole`, which reads a file to its end whatever size it claims. */
const SCRIPT = `
const fs = require("node:fs");
const call = (name, ...args) =>
  new Promise((resolve, reject) => fs[name](...args, (error, value) => (error ? reject(error) : resolve(value))));
const own = {
  async piece(descriptor, length, position) {
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, await call("read", descriptor, bytes, 0, length, position));
  },
  async whole(path, limit) {
    const descriptor = await call("open", path, "r");
    try {
      const pieces = [];
      for (let length = 0; length < limit; length += pieces.at(-1).length) {
        pieces.push(await own.piece(descriptor, Math.min(4096 + length, 2 ** 20), null));
        if (pieces.at(-1).length === 0) return Buffer.concat(pieces);
      }
      throw { code: "too_large", message: path + " is too large" };
    } finally {
      await call("close", descriptor);
    }
  },
  async ioctl(koffi, prototype, path, flags, request, argument) {
    own.bound ??= require("node:util").promisify(require(koffi).load(null).func(prototype).async);
    const descriptor = await call("open", path, flags);
    const result = await own.bound(descriptor, request, argument).finally(() => call("close", descriptor));
    return result === -1 ? undefined : argument;
  },
};
process.title = "system-exporter-reader";
process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
process.on("message", ([id, name, args]) =>
  (own[name]?.(...args) ?? call(name, ...args)).then(
    (value) => process.send([id, undefined, value]),
    ({ code, message }) => process.send([id, { code, message }]),
  ),
);`;

type Reply = [id: number, failure: { code: string; message: string } | undefined, value?: unknown];

interface Call {
  resolve(value: unknown): void;
  reject(error: Error): void;
}

/** Only Windows takes `..` by its spelling; elsewhere it depends on the links before it, and so is left in. */
export function absolute(path: string | Buffer): string | Buffer {
  const text = path.toString();
  if (process.platform === "win32") return resolve(text);
  if (text === "" || isAbsolute(text)) return path;
  return Buffer.concat([Buffer.from(`${process.cwd()}/`), Buffer.from(path)]);
}

/**
 * A second Node process that makes file calls for this one. It has threads to lose, and can be killed and left behind.
 * It starts with the first call and ends when it is idle, so most hosts never have one.
 */
export class HelperProcess {
  readonly #calls = new Map<number, Call>();
  #child: ChildProcess | undefined;
  #timer: NodeJS.Timeout | undefined;
  #lastId = 0;
  #failure: { at: number; error: ReadError } | undefined;

  get isBusy(): boolean {
    return this.#calls.size > 0;
  }

  call<T>(name: string, ...args: unknown[]): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#failure && performance.now() - this.#failure.at < RETRY_MS) throw this.#failure.error;
      const id = ++this.#lastId;
      this.#calls.set(id, { resolve, reject });
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => {}, AWAITED_MS);
      try {
        this.#child ??= this.#start();
        this.#child.send([id, name, args]);
      } catch (error) {
        this.#fail(errorMessage(error));
      }
    });
  }

  /** For calls on a path. The helper runs in the root folder, so as to keep no mount busy. */
  async onPath<T>(name: string, path: string | Buffer, ...args: unknown[]): Promise<T> {
    return this.call(name, absolute(path), ...args);
  }

  /** For calls on a descriptor, whose number would mean another file to a later helper. */
  whileItLives(): HelperProcess["call"] {
    const child = this.#child;
    return (name, ...args) =>
      child === this.#child
        ? this.call(name, ...args)
        : Promise.reject(new ReadError("helper_failed", "the process that had it open has ended"));
  }

  /** Without waiting: a process in a dead mount may be unkillable. */
  end(error = new ReadError("closed", "the exporter is closed")): void {
    clearTimeout(this.#timer);
    this.#child?.kill("SIGKILL");
    this.#child = undefined;
    for (const call of this.#calls.values()) call.reject(error);
    this.#calls.clear();
  }

  #start(): ChildProcess {
    const { spawn } = require("node:child_process") as typeof import("node:child_process");
    const child = spawn(process.execPath, ["--max-semi-space-size=1", "-e", SCRIPT], {
      cwd: "/",
      env: { UV_THREADPOOL_SIZE: String(THREADS), LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH },
      stdio: ["ignore", "ignore", "ignore", "ipc"],
      serialization: "advanced",
      windowsHide: true,
    });
    const lost = (cause: string): void => {
      if (this.#child === child) this.#fail(cause);
    };
    child
      .on("error", (error) => lost(error.message))
      .on("exit", (code, signal) => lost(`it ended (${signal ?? code})`));
    child.on("message", (reply: Reply) => this.#settle(reply));
    child.unref();
    child.channel?.unref();
    return child;
  }

  #settle([id, failure, value]: Reply): void {
    const call = this.#calls.get(id);
    if (!call) return;
    this.#calls.delete(id);
    if (failure) call.reject(new ReadError(failure.code, failure.message));
    else call.resolve(value);
    if (this.isBusy) return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.end(), IDLE_MS).unref();
  }

  #fail(cause: string): void {
    const error = new ReadError("helper_failed", `the process that reads what can hang failed: ${cause}`);
    this.#failure = { at: performance.now(), error };
    this.end(error);
  }
}
