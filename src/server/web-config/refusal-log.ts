import type { Logger } from "../../support/log.js";

const QUIET_MS = 60_000;

export type RefusalLog = (cause: string, client: string | undefined) => void;

/** Logs each cause at most once a minute, so that clients cannot fill the disk. Causes hold no text of a client's. */
export function refusalLog(log: Logger): RefusalLog {
  const causes = new Map<string, { quietUntil: number; unlogged: number }>();
  return (cause, client) => {
    const now = performance.now();
    const last = causes.get(cause);
    if (last && now < last.quietUntil) {
      last.unlogged++;
      return;
    }
    causes.set(cause, { quietUntil: now + QUIET_MS, unlogged: 0 });
    log.warn({ client, cause, unlogged: last?.unlogged || undefined }, "client refused");
  };
}
