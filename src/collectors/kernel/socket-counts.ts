import { statfsSync } from "node:fs";
import type { LinuxHost } from "../../host/linux.js";
import { type Reader, reportTo } from "../../host/pass.js";
import type { Protocols } from "./reading.js";
import { sockstat, sockstat6 } from "./sockstat.js";

/** Both families' `sockstat`, with the memory that the kernel counts in pages also given in bytes. */
export function socketsReader(host: LinuxHost): Reader<Protocols> {
  const pageBytes = pageSize();
  return async (pass, fail) => {
    const protocols = new Map([
      ...((await pass.read(sockstat(host)).catch(reportTo(fail))) ?? []),
      ...((await pass.read(sockstat6(host)).catch(reportTo(fail))) ?? []),
    ]);
    for (const [protocol, counts] of protocols) {
      const pages = counts.get("mem");
      if (pages !== undefined) protocols.set(protocol, new Map(counts).set("mem_bytes", pages * pageBytes));
    }
    return protocols;
  };
}

/** Node has no call for it, but procfs gives it as its block size. */
function pageSize(): number {
  try {
    return statfsSync("/proc").bsize;
  } catch {
    return Number.NaN;
  }
}
