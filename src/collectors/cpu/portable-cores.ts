import type { Commands } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import { within } from "../../support/time.js";

const REFRESH_MS = 10 * 60_000;

/**
 * Counting cores takes several commands, so the count is kept for a while. Only the first scrape waits for it, and
 * not to the end: it shares a collector with CPU time, which needs no command and must not be lost with one.
 */
export function coresReader(commands: Commands): Reader<{ physical: number }> {
  let known: { physical: number } | undefined;
  let askedAt: number | undefined;

  async function ask(): Promise<void> {
    // An answer that is still awaited is never stale.
    askedAt = Number.POSITIVE_INFINITY;
    known = await commands.watch(countCores).catch(() => undefined);
    askedAt = performance.now();
  }

  return async (pass) => {
    const now = performance.now();
    if (askedAt === undefined) await within((pass.deadline - now) / 2, ask());
    else if (now - askedAt > REFRESH_MS) void ask();
    return known;
  };
}

async function countCores(): Promise<{ physical: number } | undefined> {
  const { cpu } = await import("systeminformation/cpu");
  const { physicalCores, family, model } = await cpu();
  // Where its command fails, it passes the logical CPUs off as cores, and knows neither family nor model.
  return family || model ? { physical: physicalCores } : undefined;
}
