import type { WebConfig } from "./load.js";

/** Takes a token and gives 0, or gives the milliseconds until there is one. */
export type TokenBucket = (limit: WebConfig["rateLimit"]) => number;

/** Holds `burst` tokens, and gains one in each `interval`. The limit may differ from call to call. */
export function tokenBucket(): TokenBucket {
  let tokens = Number.POSITIVE_INFINITY;
  let countedAt = 0;
  return ({ interval, burst }) => {
    if (interval === 0) return 0;
    const now = performance.now();
    tokens = Math.min(burst, tokens + (now - countedAt) / interval);
    countedAt = now;
    if (tokens < 1) return (1 - tokens) * interval;
    tokens--;
    return 0;
  };
}
