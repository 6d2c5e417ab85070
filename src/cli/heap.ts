import { require } from "../support/require.js";

/**
 * Left alone, V8 trades memory for speed, by the size of the machine. These flags are only heuristics, which it looks
 * up each time, so they work when set from here. docs/performance.md has what they save and cost.
 */
const FLAGS = [
  // The young generation keeps its first size.
  "--semi-space-growth-factor=1",
  // The old one is collected sooner.
  "--optimize-for-size",
  // The compiler's scratch memory grows with what it inlines, and malloc does not give it back.
  "--max-inlined-bytecode-size-cumulative=200",
];

/** Node's ready-compiled code for its own modules is refused once a flag has changed. Serving loads all of these. */
const BUILT_INS = "assert cluster crypto dns http http2 https os perf_hooks stream/promises worker_threads zlib";

/** To be called before the rest is loaded, which would make the heap grow. Whoever sizes it by hand is left to it. */
export function keepHeapSmall(): void {
  if ([...process.execArgv, process.env.NODE_OPTIONS].some((flags) => /semi.space/.test(flags ?? ""))) return;
  for (const name of BUILT_INS.split(" ")) require(`node:${name}`);
  const { setFlagsFromString } = require("node:v8") as typeof import("node:v8");
  for (const flag of FLAGS) setFlagsFromString(flag);
}
