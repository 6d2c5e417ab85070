import { source } from "../../host/source.js";
import { parseMeminfo } from "./meminfo.js";

export const usage = source({
  linux: (host) => host.requiredFile("meminfo", parseMeminfo),
  portable: async (host) => (await import("./portable.js")).memoryOn(host),
});
