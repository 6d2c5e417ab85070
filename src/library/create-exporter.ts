import { CONTENT_TYPES } from "../exposition/formats.js";
import { ConfigError } from "../support/errors.js";
import { silentLogger } from "../support/log.js";
import { type ExporterOptions, openExporter } from "./open.js";
import { bridgeInto, type WritableRegistry } from "./registry-bridge.js";

export interface SystemExporter {
  /** Reads the host and gives the page. A collector that fails is told on the page, not thrown. */
  scrape(options?: { readonly format?: "prometheus" | "openmetrics" }): Promise<string>;
  /** Puts the metrics in a prom-client registry, which then reads the host each time that it is rendered. */
  registerIn(registry: WritableRegistry): Promise<void>;
  /** Ends any child process, and takes the metrics out of the registries that they were put in. */
  close(): Promise<void>;
}

/** Rejects with all faults at once if the options have any. */
export async function createExporter(options: ExporterOptions = {}): Promise<SystemExporter> {
  const exporter = await openExporter(options, silentLogger);
  const undoBridges: (() => void)[] = [];
  let closed = false;
  const assertOpen = (): void => {
    if (closed) throw new Error("the exporter is closed");
  };

  return {
    async scrape(request = {}) {
      assertOpen();
      const format = request?.format ?? "prometheus";
      if (typeof request !== "object" || !Object.hasOwn(CONTENT_TYPES, format))
        throw new ConfigError('scrape: write { format: "prometheus" } or { format: "openmetrics" }');
      return exporter.encode(await exporter.collect(), format).toString();
    },
    async registerIn(registry) {
      assertOpen();
      if (typeof registry?.registerMetric !== "function")
        throw new ConfigError("registerIn: write a prom-client registry");
      if (options?.registries?.some((source: object) => source === registry)) {
        throw new ConfigError("this registry is already in `registries`, and the page cannot contain itself");
      }
      undoBridges.push(await bridgeInto(registry, exporter));
    },
    async close() {
      closed = true;
      for (const undo of undoBridges.splice(0)) undo();
      exporter.close();
    },
  };
}
