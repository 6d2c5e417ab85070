import type { Config } from "../config/config.js";
import { Exporter } from "../scrape/exporter.js";
import { silentLogger } from "../support/log.js";
import { NAME } from "../support/version.js";
import { writeTo } from "./output.js";

/** Goes as far as a start does before it listens. */
export async function check(config: Config): Promise<void> {
  const { file } = config.web.config;
  if (file) {
    const { loadAtStart } = await import("../server/web-config/load.js");
    const { warnings } = await loadAtStart(file);
    for (const warning of warnings) await writeTo(process.stderr, `${NAME}: warning: ${file}: ${warning}\n`);
  }
  (await Exporter.open(config, silentLogger)).close();
  await writeTo(process.stdout, "The configuration is valid.\n");
}
