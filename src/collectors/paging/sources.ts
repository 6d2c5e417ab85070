import { source } from "../../host/source.js";
import { parseSwaps } from "./swaps.js";
import { parseVmstat } from "./vmstat.js";

export const swap = source({
  linux: (host) => host.optionalFile("swaps", parseSwaps),
  portable: async (host) => (await import("./portable.js")).swapOn(host),
});

export const vmstat = source({ linux: (host) => host.optionalFile("vmstat", parseVmstat) });
