import type { LinuxHost } from "../../host/linux.js";
import { loading } from "../../host/pass.js";
import { once, type Source, source } from "../../host/source.js";
import { options } from "../../options/collector-options.js";
import { collectorFilter, filterSection, olderList } from "../../options/filter-fields.js";
import type { ProgramReadings } from "./reading.js";

export const programsOptions = options(
  {
    names: filterSection("Which programs to report, by the name of their executable.", "names"),
    include: olderList("names"),
    exclude: olderList("names"),
  },
  (given, place) => {
    if (given.enabled && !(given.names.include ?? given.include)?.patterns.length) {
      place.at("enabled").fault("no program is named; set collectors.programs.names.include in the configuration file");
    }
    return { rules: collectorFilter(given.names, place.at("names"), given) };
  },
);

/** Few hosts watch any program, so only those that do load the code. */
const readers = once(async (host: LinuxHost) => {
  const names = host.filter(host.settings(programsOptions).rules);
  return (await import("./linux.js")).openProgramReaders(host, names);
});

export function ofPrograms<Name extends keyof ProgramReadings>(name: Name): Source<ProgramReadings[Name]> {
  return source({ linux: (host) => loading(readers(host).then((all) => all[name])) });
}
