import { setTimeout as sleep } from "node:timers/promises";

const PATIENCE_MS = 200;

const hasFileCallPending = (): boolean => process.getActiveResourcesInfo().some((kind) => kind.startsWith("FSReq"));

/** Takes over SIGTERM and SIGINT. A second signal of the same kind ends the process at once. */
export function nextSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => process.once("SIGTERM", resolve).once("SIGINT", resolve));
}

/** `process.exit` waits for the thread pool, and so for ever if a file call is stuck on a dead mount. */
export async function exit(code: number): Promise<never> {
  const deadline = performance.now() + PATIENCE_MS;
  while (hasFileCallPending() && performance.now() < deadline) await sleep(1);
  return hasFileCallPending() ? dieOf("SIGTERM") : process.exit(code);
}

/** A signal with no handler ends any process but PID 1, which has to abort. */
export async function dieOf(signal: NodeJS.Signals): Promise<never> {
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
  await sleep(50);
  return process.abort();
}
