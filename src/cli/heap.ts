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

/** To be called before the rest is loaded, which would make the heap grow. Whoever sizes it by hand is left to it. */
export function keepHeapSmall(): void {
  if ([...process.execArgv, process.env.NODE_OPTIONS].some((flags) => /semi.space/.test(flags ?? ""))) return;
  const { setFlagsFromString } = require("node:v8") as typeof import("node:v8");
  for (const flag of FLAGS) setFlagsFromString(flag);
}
