import type { Logger } from "../../support/log.js";
import type { Pass, Reader } from "../pass.js";
import type { LinuxHost } from "./host.js";
import type { ProgramReaders } from "./program-readers.js";

/** The readers of watched programs. Few hosts watch any, so their code is loaded at the first reading. */
export function programReaders(host: LinuxHost, uptime: Reader<{ seconds: number }>, log: Logger): ProgramReaders {
  let loaded: Promise<ProgramReaders> | undefined;
  const lazy = <Name extends keyof ProgramReaders>(name: Name): ProgramReaders[Name] =>
    (async (pass: Pass) => {
      loaded ??= import("./program-readers.js").then(({ openProgramReaders }) => openProgramReaders(host, uptime, log));
      return (await loaded)[name](pass);
    }) as ProgramReaders[Name];

  return {
    programProcesses: lazy("programProcesses"),
    programThreads: lazy("programThreads"),
    programVirtualBytes: lazy("programVirtualBytes"),
    programResidentBytes: lazy("programResidentBytes"),
    programDescriptors: lazy("programDescriptors"),
    programUptimeSeconds: lazy("programUptimeSeconds"),
    programCpu: lazy("programCpu"),
    programFaults: lazy("programFaults"),
    programDiskIo: lazy("programDiskIo"),
    programContextSwitches: lazy("programContextSwitches"),
  };
}
