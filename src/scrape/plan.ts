import { type Textfiles, textfile } from "../collectors/textfile/otel.js";
import type { Alias, CollectorName } from "../config/collectors.js";
import type { Config } from "../config/config.js";
import type { Platform } from "../host/host.js";
import type { Reader } from "../host/pass.js";
import { catalogue } from "../metrics/catalogue.js";
import { metricsOf, type OtelVersion } from "../metrics/conventions.js";
import type { Area, Entry } from "../metrics/entry.js";
import { type Definition, type Descriptor, occupiedNames } from "../metrics/model.js";
import { Recorder } from "../metrics/recorder.js";
import { ConfigError } from "../support/errors.js";
import type { Logger } from "../support/log.js";
import { textfilesReader } from "../textfile/reader.js";
import type { MetricSwitches } from "./metric-switches.js";
import { type Collect, type Collector, collectMetrics, type Feed } from "./unit.js";

/** A metric that the exporter knows, whether it is served or not. */
export interface Listed {
  /** Absent for the exporter's own metrics. */
  readonly collector: string | undefined;
  readonly metric: Descriptor & Partial<Definition>;
  readonly prometheusName: string;
  readonly on: boolean;
}

interface AreaOptions {
  readonly versions?: readonly OtelVersion[];
  /** Feeds whose metrics have names that only the host can tell. */
  readonly more?: readonly Feed[];
  /** Adds to what the area's own metrics give. The collector then runs whatever the filters leave of those. */
  readonly extend?: (collect: Collect) => Collect;
}

/** Which collectors run and which metrics they give, settled once from the configuration. */
export class Plan {
  readonly collectors: Collector[] = [];
  readonly listing: Listed[] = [];
  /** The collectors that are switched on, even if the filters leave them nothing to do. */
  readonly enabled = new Set<string>();
  /** The collectors whose metrics join the listing only when they have run. */
  readonly keyed = new Set<string>();
  readonly servesNode: boolean;
  readonly #config: Config;
  readonly #platform: Platform;
  readonly #switches: MetricSwitches;
  /** The Prometheus names on the page, each with the metric that has it. */
  readonly #owners = new Map<string, string>();

  constructor(config: Config, platform: Platform, switches: MetricSwitches) {
    this.servesNode = config.metrics.conventions.includes("node");
    this.#config = config;
    this.#platform = platform;
    this.#switches = switches;
  }

  addCatalogue(): void {
    const versions = this.#config.metrics.conventions.filter((name) => name !== "node");
    for (const area of catalogue(this.#platform.os)) {
      if (versions.length > 0) this.addArea(area, { versions });
      // node_exporter has no names for programs, and whoever switches them on wants to see them.
      else this.addArea(area.collector === "programs" ? area : { ...area, entries: [] });
    }
  }

  /** Last, since a file that clashes with any other metric is skipped. */
  addTextfiles(log: Logger, nodeEntries?: (reader: Reader<Textfiles>) => Entry[]): void {
    const folders = this.#config.collectors.textfile.directory
      .map(({ text }) => text)
      .filter((folder) => folder !== "");
    const reader = textfilesReader(folders, (name) => this.#owners.has(name), log);
    const { collector, entries } = textfile(reader);
    const extend: AreaOptions["extend"] = (collectHealth) => async (pass) => {
      const [health, files] = [await collectHealth(pass), await pass.read(reader)];
      const families = files?.families.filter(({ descriptor }) => this.#switches.isOn(descriptor)) ?? [];
      return { families: [...families, ...health.families], error: files?.folderError };
    };
    const alias = nodeEntries && collector;
    this.addArea({ collector, alias, entries: [...entries, ...(nodeEntries?.(reader) ?? [])] }, { extend });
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

  /** As `list`, for a metric that turns up in a scrape, when it is too late to refuse a clash. */
  listIfFree(metric: Definition, collector: string): boolean {
    return this.list(metric, collector, !this.#owners.has(this.#switches.nameOf(metric)));
  }

  /** Keeps textfiles from a name that appears only at run time. */
  reserve(descriptor: Descriptor): void {
    for (const name of occupiedNames(descriptor, this.#switches.nameOf(descriptor)))
      this.#owners.set(name, descriptor.name);
  }

  addArea(area: Area, { versions = ["1.34"], more = [], extend }: AreaOptions = {}): void {
    const { alias, entries } = area;
    const name = area.collector as CollectorName;
    const enabled = this.#isEnabled(name, alias);
    if (enabled) this.enabled.add(name).add(alias ?? name);
    const metrics = entries
      .flatMap((entry) => metricsOf(entry, versions, (key) => this.#switches.isOptedIn(key)))
      .map((metric) => ({ metric, reader: metric.from(this.#platform) }));
    const isRead = (reader: unknown): boolean =>
      extend !== undefined ||
      metrics.some((other) => other.reader === reader && this.#switches.isWorthReading(other.metric));
    const runs = enabled && (more.length > 0 || metrics.some(({ reader }) => reader && isRead(reader)));

    const served = metrics.flatMap(({ metric, reader }): Feed[] => {
      const isNative = this.#platform.os === "linux" || !metric.name.includes(".linux.");
      const on = this.list(metric, name, runs && isNative && reader !== undefined && isRead(reader));
      return on && reader ? [{ reader, recorder: new Recorder(metric) }] : [];
    });
    if (!runs) return;
    if (more.length > 0) this.keyed.add(alias ?? name);
    const collect = collectMetrics([...served, ...more]);
    const { attributes } = this.#config.collectors[name];
    this.add({ name, alias, attributes, collect: extend?.(collect) ?? collect });
  }

  /** An alias's own switch comes first, then its collector's, then the default. */
  #isEnabled(name: CollectorName, alias: string = name): boolean {
    const { collectors } = this.#config;
    const chosen = collectors[alias as Alias].enabled ?? collectors[name].enabled;
    const isDefault = name !== "programs" && !this.#platform.costly.includes(name) && !collectors.disable_defaults;
    if (name !== "textfile") return chosen ?? isDefault;
    // node_exporter reports on its textfiles even when it has no folder.
    return chosen ?? (collectors.textfile.directory.length > 0 || (this.servesNode && isDefault));
  }
}
