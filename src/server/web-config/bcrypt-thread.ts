import { once } from "node:events";
import type { Worker } from "node:worker_threads";
import { require } from "../../support/require.js";

const SCRIPT = `
const { parentPort, workerData } = require("node:worker_threads");
const { compareSync } = require(workerData);
parentPort.on("message", ([password, hash]) => parentPort.postMessage(compareSync(password, hash)));`;

export interface BcryptThread {
  /** One at a time. Starts the thread if there is none, and rejects if the host cannot give one. */
  compare(password: string, hash: string): Promise<boolean>;
  /** Ends the thread, which gives its memory back. */
  release(): void;
}

/** bcryptjs holds its thread for 100 ms at a time, in its asynchronous form too. */
export function bcryptThread(): BcryptThread {
  let worker: Worker | undefined;

  function start(): Worker {
    const threads = require("node:worker_threads") as typeof import("node:worker_threads");
    const options = { eval: true, workerData: require.resolve("bcryptjs"), execArgv: [] };
    return new threads.Worker(SCRIPT, options).on("error", () => {});
  }

  function release(): void {
    void worker?.terminate();
    worker = undefined;
  }

  async function compare(password: string, hash: string): Promise<boolean> {
    try {
      worker ??= start();
      worker.postMessage([password, hash]);
      const [matches] = await once(worker, "message");
      return matches === true;
    } catch (error) {
      release();
      throw error;
    }
  }

  return { compare, release };
}
