import { configFromOptions } from "../config/config.js";
import type { Options } from "../config/schema.js";
import { Exporter } from "../exporter/exporter.js";
import { type RegistryLike, registryReader } from "../exporter/registry-reader.js";
import { ConfigError } from "../support/errors.js";
import type { Logger } from "../support/log.js";
import { addCustomCollector, type CustomCollector } from "./custom-collector.js";

/** The keys of the configuration file, and what only code can give. */
export interface ExporterOptions extends Options {
  readonly customCollectors?: readonly CustomCollector[];
  /** prom-client registries whose metrics join the page. */
  readonly registries?: readonly RegistryLike[];
  /** A pino logger, or any with its `debug`, `info`, `warn` and `error`. */
  readonly logger?: Logger;
}

export async function openExporter(options: ExporterOptions, defaultLogger: Logger): Promise<Exporter> {
  const { customCollectors = [], registries = [], logger = defaultLogger, ...settings } = options;
  if (!Array.isArray(customCollectors)) throw new ConfigError("customCollectors: write a list of collectors");
  if (!Array.isArray(registries) || registries.some((registry) => typeof registry?.getMetricsAsArray !== "function")) {
    throw new ConfigError("registries: write a list of prom-client registries");
  }
  const config = configFromOptions(settings);
  if (config.web.config.file) {
    throw new ConfigError(
      "web.config.file: only the command sets up TLS and passwords; guard the route in the application",
    );
  }

  return Exporter.open(config, logger, ({ plan, switches }) => {
    for (const custom of customCollectors) addCustomCollector(plan, custom);
    for (const registry of registries) {
      const collect = registryReader(registry, (descriptor) => {
        if (!switches.isOn(descriptor)) return undefined;
        plan.reserve(descriptor);
        return descriptor;
      });
      plan.add({ name: "registry", collect });
    }
  });
}
