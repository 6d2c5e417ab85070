import type { ProgramReaders } from "../../collectors/programs/linux.js";
import type { LinuxHost } from "../../host/linux.js";
import type { Pass, Reader } from "../../host/pass.js";
import type { Logger } from "../../support/log.js";

/** The readers of watched programs. Few hosts watch any, so only those that do load their code. */
export function programReaders(host: LinuxHost, uptime: Reader<{ seconds: number }>, log: Logger): ProgramReaders {
  let loaded: Promise<ProgramReaders> | undefined;
  const load = (): Promise<ProgramReaders> =>
    (loaded ??= import("../../collectors/programs/linux.js").then(({ openProgramReaders }) =>
      openProgramReaders(host, uptime, log),
    ));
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
