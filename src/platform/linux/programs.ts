import type { Logger } from "../../support/log.js";
import type { Pass, Reader } from "../pass.js";
import type { LinuxHost } from "./host.js";
import type { ProgramReaders } from "./program-readers.js";

/** The readers of watched programs. Few hosts watch any, so only those that do load their code. */
export function programReaders(host: LinuxHost, uptime: Reader<{ seconds: number }>, log: Logger): ProgramReaders {
  let loaded: Promise<ProgramReaders> | undefined;
  const load = (): Promise<ProgramReaders> =>
    (loaded ??= import("./program-readers.js").then(({ openProgramReaders }) => openProgramReaders(host, uptime, log)));
  // Now, not at the first scrape, which may find no free descriptor: Node never tries a failed import again.
  // A failure is left for the readers to report.
  if (host.filters.programs.patterns().length > 0) load().catch(() => {});
  const lazy = <Name extends keyof ProgramReaders>(name: Name): ProgramReaders[Name] =>
    (async (pass: Pass) => (await load())[name](pass)) as ProgramReaders[Name];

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
