import { source } from "../../host/source.js";
import { processesReader, processLimitsReader } from "./linux.js";

export const census = source({
  linux: ({ files }) => processesReader(files),
  portable: async (host) => (await import("./portable.js")).processesOn(host),
});

export const limits = source({ linux: ({ files }) => processLimitsReader(files) });
