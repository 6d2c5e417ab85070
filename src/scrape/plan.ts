import { COLLECTORS } from "../collectors/index.js";
import { settingsOf } from "../config/collectors.js";
import type { Config } from "../config/config.js";
import type { Reader } from "../host/pass.js";
import type { Host, Source } from "../host/source.js";
import { type Collector, type Context, type Declared, declaredBy, isEntry, type Part } from "../metrics/collector.js";
import { type Metric, metricsOf, type OtelVersion } from "../metrics/conventions.js";
import { Recorder } from "../metrics/recorder.js";
import { Listing } from "./listing.js";
import type { MetricSwitches } from "./metric-switches.js";
import { collectFeeds, type Feed, hasPoints, type Unit } from "./unit.js";

const collectors: readonly Collector[] = COLLECTORS;

/** Which collectors run and which metrics they give, settled once from the configuration. */
export class Plan {
  units: Unit[] = [];
  /** Of the sources that are open. */
  readonly readers = new Map<Source<unknown>, Reader<unknown>>();
  readonly listing: Listing;
  /** The collectors that are switched on, even if the filters leave them nothing to do. */
  readonly enabled = new Set<string>();
  /** The collectors whose metrics join the listing only when they have run. */
  readonly discovering = new Set<string>();
  readonly context: Context;
  readonly #config: Config;
  readonly #switches: MetricSwitches;
  readonly #versions: readonly OtelVersion[];

  constructor(config: Config, host: Host, switches: MetricSwitches, speller: Context["speller"]) {
    this.listing = new Listing(switches);
    this.context = {
      host,
      servesNode: config.metrics.conventions.includes("node"),
      isOn: (metric) => switches.isOn(metric),
      isTaken: (name) => this.listing.isTaken(name),
      speller,
    };
    this.#config = config;
    this.#switches = switches;
    this.#versions = config.metrics.conventions.filter((name) => name !== "node");
  }

  /** The collectors under OpenTelemetry's names. With `last`, those that come after an application's. */
  async addOtel({ last = false } = {}): Promise<void> {
    for (const collector of collectors) {
      if (!collector.otel || (collector.last ?? false) !== last) continue;
      const isServed = this.#versions.length > 0 || collector.everyConvention;
      const otel = isServed ? await declaredBy(collector.otel, this.context) : [];
      const part = collector.everyConvention && collector.node && this.context.servesNode ? collector : undefined;
      await this.#addUnit(collector, part, [...otel, ...(await declaredBy(part?.node, this.context))]);
    }
  }

  async addNode(): Promise<void> {
    for (const collector of collectors) {
      if (collector.everyConvention) continue;
      for (const part of [collector, ...(collector.aliases ?? [])]) {
        if (!part.node) continue;
        // Alerts on the exporter's own metrics hold under every convention.
        const otel = this.#versions.length === 0 && part === collector ? collector.otel : undefined;
        const health = (await declaredBy(otel, this.context)).filter((one) => isEntry(one) && one.health);
        await this.#addUnit(collector, part, [...(await declaredBy(part.node, this.context)), ...health]);
      }
    }
  }

  /** Gives a collector's name to an application. One of ours that has it stops. */
  makeWayFor(name: string): void {
    this.units = this.units.filter((unit) => unit.name !== name);
    this.listing.displace(({ collector }) => collector === name);
    this.enabled.add(name);
  }

  add(unit: Unit): void {
    this.enabled.add(unit.name);
    this.units.push(unit);
  }

  async #addUnit(collector: Collector, part: Part | undefined, declared: readonly Declared[]): Promise<void> {
    const { name } = collector;
    const { host } = this.context;
    const alias = part?.name;
    const { enabled: ownSwitch, attributes } = settingsOf(this.#config.collectors, name);
    // An alias's own switch comes first, then its collector's, then the default.
    const chosen = settingsOf(this.#config.collectors, alias ?? name).enabled ?? ownSwitch;
    const enabled = chosen ?? this.#isOnByDefault(collector);
    if (enabled) this.enabled.add(name).add(alias ?? name);

    const members: { declared: Declared; metrics: Metric[]; reader: Reader<unknown> | undefined }[] = [];
    for (const one of declared)
      members.push({
        declared: one,
        metrics: this.#metricsOf(one),
        reader: enabled ? await one.from(host) : undefined,
      });
    for (const { declared, reader } of members) if (reader) this.readers.set(declared.from, reader);
    const worthReading = members.filter(
      ({ declared, metrics }) =>
        !isEntry(declared) || metrics.some((metric) => this.#switches.isWorthReading(metric, name)),
    );
    const read = new Set(worthReading.flatMap(({ reader }) => reader ?? []));

    const feeds = members.flatMap(({ declared, metrics, reader }): Feed[] => {
      const yields = !collector.reserved || (isEntry(declared) && declared.yields);
      if (isEntry(declared)) {
        return metrics.flatMap((metric) => {
          const isNative = host.os === "linux" || !metric.name.includes(".linux.");
          const available = isNative && reader !== undefined && read.has(reader);
          const on = this.listing.add(metric, { collector: name, available, yields });
          return on && reader ? [{ reader, recorder: new Recorder(metric) }] : [];
        });
      }
      if (!reader) return [];
      if (!declared.isForeign) this.discovering.add(alias ?? name);
      const recorder = declared.recorder((metric) => this.listing.addIfFree(metric, { collector: name, yields }));
      return [{ reader, recorder }];
    });
    if (read.size === 0) return;
    const collect = collectFeeds(feeds, chosen === true);
    this.add({
      name,
      alias,
      attributes,
      collect,
      tellsOwnFaults: part?.tellsOwnFaults,
      hasData: dataCheck(part?.needs, feeds),
    });
  }

  #metricsOf(declared: Declared): Metric[] {
    if (!isEntry(declared)) return [];
    const versions: readonly OtelVersion[] =
      this.#versions.length === 0 || declared.verbatim ? ["1.34"] : this.#versions;
    return metricsOf(declared, versions, (key) => this.#switches.isOptedIn(key));
  }

  #isOnByDefault({ onByDefault = true }: Collector): boolean {
    if (this.#config.collectors.disable_defaults) return false;
    return typeof onByDefault === "function" ? onByDefault(this.context) : onByDefault;
  }
}

function dataCheck(needs: Part["needs"], feeds: readonly Feed[]): Unit["hasData"] {
  const isMuted = (): boolean => feeds.some(({ recorder }) => recorder.isMuted);
  if (needs === "points") return (families) => families.some(hasPoints) || isMuted();
  return needs && ((families) => families.length > 0 || isMuted());
}
