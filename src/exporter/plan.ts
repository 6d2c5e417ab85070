import type { CollectorName } from "../config/collectors.js";
import type { Config } from "../config/config.js";
import { occupiedNames } from "../exposition/names.js";
import { catalogue } from "../metrics/catalogue.js";
import { metricsOf, type OtelVersion } from "../metrics/conventions.js";
import type { Area } from "../metrics/entry.js";
import type { Definition, Descriptor } from "../metrics/model.js";
import { Recorder } from "../metrics/recorder.js";
import { textfile } from "../metrics/textfile.js";
import type { Platform } from "../platform/platform.js";
import { type Collect, type Collector, collectMetrics } from "../scrape/collector.js";
import { ConfigError } from "../support/errors.js";
import type { Logger } from "../support/log.js";
import { textfilesReader } from "../textfile/reader.js";
import type { MetricSwitches } from "./metric-switches.js";

/** A metric that the exporter knows, whether it is served or not. */
export interface Listed {
  /** Absent for the exporter's own metrics. */
  readonly collector: string | undefined;
  readonly metric: Descriptor & Partial<Definition>;
  readonly prometheusName: string;
  readonly on: boolean;
}

/** Which collectors run and which metrics they give, settled once from the configuration. */
export class Plan {
  readonly collectors: Collector[] = [];
  readonly listing: Listed[] = [];
  /** The collectors that are switched on, even if the filters leave them nothing to do. */
  readonly enabled = new Set<string>();
  readonly #config: Config;
  readonly #platform: Platform;
  readonly #switches: MetricSwitches;
  /** The Prometheus names on the page, each with the metric that has it. */
  readonly #owners = new Map<string, string>();

  constructor(config: Config, platform: Platform, switches: MetricSwitches) {
    this.#config = config;
    this.#platform = platform;
    this.#switches = switches;
  }

  addCatalogue(): void {
    const versions = this.#config.metrics.conventions.filter((name) => name !== "node");
    for (const area of catalogue(this.#platform.os)) this.#addArea(area, versions);
  }

  /** Last, since a file that clashes with any other metric is skipped. */
  addTextfiles(log: Logger): void {
    const folders = this.#config.collectors.textfile.directory
      .map(({ text }) => text)
      .filter((folder) => folder !== "");
    const reader = textfilesReader(folders, (name) => this.#owners.has(name), log);
    this.#addArea(textfile(reader), ["1.34"], (collectHealth) => async (pass) => {
      const [health, files] = [await collectHealth(pass), await pass.read(reader)];
      const families = files?.families.filter(({ descriptor }) => this.#switches.isOn(descriptor)) ?? [];
      return { families: [...families, ...health.families], error: files?.folderError };
    });
  }

  add(collector: Collector): void {
    this.enabled.add(collector.name);
    this.collectors.push(collector);
  }

  /** Lists a metric and says whether it is on. Throws if that would put two metrics under one name. */
  list(metric: Listed["metric"], collector?: string, available = true): boolean {
    const on = this.#switches.isOn(metric) && available;
    const prometheusName = this.#switches.nameOf(metric);
    for (const name of on ? occupiedNames(metric, prometheusName) : []) {
      const owner = this.#owners.get(name);
      if (owner !== undefined)
        throw new ConfigError(`the metrics ${owner} and ${metric.name} would both be served as ${name}; rename one`);
      this.#owners.set(name, metric.name);
    }
    this.listing.push({ collector, metric, prometheusName, on });
    return on;
  }

  /** Keeps textfiles from a name that appears only at run time. */
  reserve(descriptor: Descriptor): void {
    for (const name of occupiedNames(descriptor, this.#switches.nameOf(descriptor)))
      this.#owners.set(name, descriptor.name);
  }

  #addArea(
    { collector, entries }: Area,
    versions: readonly OtelVersion[],
    extend?: (collect: Collect) => Collect,
  ): void {
    const name = collector as CollectorName;
    const enabled = this.#isEnabled(name);
    if (enabled) this.enabled.add(name);
    const metrics = entries
      .flatMap((entry) => metricsOf(entry, versions, (key) => this.#switches.isOptedIn(key)))
      .map((metric) => ({ metric, reader: metric.from(this.#platform) }));
    const runs =
      enabled &&
      (extend !== undefined || metrics.some(({ metric, reader }) => reader && this.#switches.isWorthReading(metric)));
    const isRead = (reader: unknown): boolean =>
      extend !== undefined ||
      metrics.some((other) => other.reader === reader && this.#switches.isWorthReading(other.metric));

    const served = metrics.flatMap(({ metric, reader }) => {
      const isNative = this.#platform.os === "linux" || !metric.name.includes(".linux.");
      const on = this.list(metric, name, runs && isNative && reader !== undefined && isRead(reader));
      return on && reader ? [{ reader, recorder: new Recorder(metric) }] : [];
    });
    if (!runs) return;
    const collect = collectMetrics(served);
    this.add({ name, attributes: this.#config.collectors[name].attributes, collect: extend?.(collect) ?? collect });
  }

  #isEnabled(name: CollectorName): boolean {
    const { collectors } = this.#config;
    const isDefault = name !== "programs" && !this.#platform.costly.includes(name) && !collectors.disable_defaults;
    return collectors[name].enabled ?? (name === "textfile" ? collectors.textfile.directory.length > 0 : isDefault);
  }
}
