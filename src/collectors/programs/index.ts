import { collector } from "../../metrics/collector.js";
import { otel } from "./otel.js";
import { programsOptions } from "./sources.js";

export const programs = collector({
  name: "programs",
  description: "Resource use of named programs.",
  reserved: true,
  options: programsOptions,
  onByDefault: false,
  // node_exporter has no names for programs, and whoever switches them on wants to see them.
  everyConvention: true,
  otel({ host }) {
    const programs = host.settings(programsOptions).rules.include.map(({ text }) => text);
    if (host.platform === "portable" && programs.length > 0)
      host.log.warn({ programs }, "the portable platform has no programs collector");
    return otel;
  },
});
