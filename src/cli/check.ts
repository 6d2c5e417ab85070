import type { Config } from "../config/config.js";
import { Exporter } from "../exporter/exporter.js";
import { silentLogger } from "../support/log.js";
import { writeTo } from "./output.js";

/** Goes as far as a start does before it listens. */
export async function check(config: Config): Promise<void> {
  (await Exporter.open(config, silentLogger)).close();
  await writeTo(process.stdout, "The configuration is valid.\n");
}
