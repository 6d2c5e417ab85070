import { collector } from "../../metrics/collector.js";
import { otel } from "./otel.js";
import { programsOptions } from "./sources.js";

export const programs = collector({
  name: "programs",
  description: "Resource use of named programs.",
  reserved: true,
  options: programsOptions,
  keyAdvice: [
    [/^collectors\.process$/, "write programs, with enabled: true"],
    [/^collectors\.programs\.(?:mute_process_\w+|scrape_process_delay)$/, "leave it out: no process's error is logged"],
  ],
  items: { subject: "program", state: "is left out" },
  onByDefault: false,
  // node_exporter has no names for programs, and whoever switches them on wants to see them.
  everyConvention: true,
  otel({ host }) {
    const { rules, enabled } = host.settings(programsOptions);
    const programs = rules.include.map(({ text }) => text);
    if (host.platform === "portable" && programs.length > 0)
      host.log.warn({ programs }, "the portable platform has no programs collector");
    // In the Collector, a scraper is on by being listed.
    else if (enabled === undefined && programs.length > 0)
      host.log.warn({ programs }, "collectors.programs needs enabled: true to watch the programs that it names");
    return otel;
  },
});
