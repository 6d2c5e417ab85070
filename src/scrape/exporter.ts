import { ALIAS_NAMES, NODE_ONLY_NAMES } from "../config/collectors.js";
import type { Config } from "../config/config.js";
import type { NodeConventions } from "../exporter/node-conventions.js";
import { Encoder } from "../exposition/encoder.js";
import type { Format } from "../exposition/formats.js";
import type { Platform } from "../host/host.js";
import { selectPlatform } from "../host/select.js";
import type { Family, SampleList, Section } from "../metrics/model.js";
import { Recorder } from "../metrics/recorder.js";
import type { Attributes } from "../support/attributes.js";
import type { Logger } from "../support/log.js";
import { NAME, VERSION } from "../support/version.js";
import { createFilters, type Filters, unmatchedWarner } from "./filters.js";
import { MetricSwitches } from "./metric-switches.js";
import { type CollectorHealth, HTTP_METRICS, SCRAPE_METRICS, TARGET_INFO } from "./own-metrics.js";
import { Plan } from "./plan.js";
import { detectResource } from "./resource.js";
import { firstFailure, type Outcome, Scraper } from "./scraper.js";
import { type Selection, selectCollectors } from "./selection.js";

export interface ScrapeRequest extends Partial<Selection> {
  /** Can only shorten the configured timeout. */
  readonly timeoutMs?: number | undefined;
}

export interface LastRun extends CollectorHealth {
  readonly at: number;
}

/** The whole of a scrape, from the host to the page, without HTTP. */
export class Exporter {
  readonly config: Config;
  readonly plan: Plan;
  readonly switches: MetricSwitches;
  readonly resource: Attributes;
  /** How each collector did when it last ran. */
  readonly lastRuns = new Map<string, LastRun>();
  readonly #warnOfUnmatched: ReturnType<typeof unmatchedWarner>;
  readonly #platform: Platform;
  readonly #scraper: Scraper;
  readonly #encoder: Encoder;
  readonly #target: SampleList[];
  readonly #health: Recorder[];
  #node: NodeConventions | undefined;

  /** `extend` may add collectors and metrics of its own to the plan. */
  static async open(config: Config, log: Logger, extend?: (exporter: Exporter) => void): Promise<Exporter> {
    const filters = createFilters(config);
    const platform = await selectPlatform(config.platform, {
      paths: config.paths,
      filters,
      mountTimeoutMs: config.collectors.filesystem.mount_timeout,
      maxSockets: config.collectors.connections.max_sockets,
      log,
    });
    const exporter = new Exporter(config, log, filters, platform, await detectResource(platform));
    const { plan } = exporter;
    if (plan.servesNode)
      exporter.#node = (await import("../exporter/node-conventions.js")).addNode(plan, config, platform, filters);
    else warnOfNodeSwitches(config, log);
    extend?.(exporter);
    plan.addTextfiles(log, exporter.#node?.textfileEntries);
    return exporter;
  }

  private constructor(config: Config, log: Logger, filters: Filters, platform: Platform, detected: Attributes) {
    const { translation, attributes, attribute_limits: limits, scope_labels } = config.metrics;
    this.config = config;
    this.#warnOfUnmatched = unmatchedWarner(config, filters, log);
    this.#platform = platform;
    this.#scraper = new Scraper(log);
    this.#encoder = new Encoder({
      translation,
      attributes,
      scope: scope_labels ? { "otel.scope.name": NAME, "otel.scope.version": VERSION } : {},
      maxCount: limits.count,
      maxValueLength: limits.value_length,
      log,
    });
    this.resource = { ...detected, ...config.resource.attributes };
    this.switches = new MetricSwitches(filters, translation);
    this.plan = new Plan(config, platform, this.switches);

    const hasTarget = this.plan.list({ ...TARGET_INFO, health: true });
    this.#target = hasTarget ? [{ descriptor: TARGET_INFO, samples: [{ value: 1, attributes: this.resource }] }] : [];
    this.plan.addCatalogue();
    this.#health = SCRAPE_METRICS.filter((metric) => this.plan.list(metric)).map((metric) => new Recorder(metric));
  }

  /** Lists the metrics that the server keeps of its own requests. */
  listHttpMetrics(): void {
    for (const metric of Object.values(HTTP_METRICS))
      this.plan.list(metric, undefined, !this.config.web.disable_exporter_metrics);
  }

  /** Throws only a SelectionError: whatever else goes wrong is told on the page. */
  async collect({
    collect = [],
    exclude = [],
    timeoutMs = Number.POSITIVE_INFINITY,
  }: ScrapeRequest = {}): Promise<Section[]> {
    const collectors = selectCollectors(this.plan, { collect, exclude });
    const outcomes = await this.#scraper.scrape(collectors, Math.min(timeoutMs, this.config.scrape.timeout));
    const health = healthOf(outcomes);
    const at = Date.now();
    for (const run of health) this.lastRuns.set(run.name, { ...run, at });

    this.#warnOfUnmatched((name) => health.some((run) => run.name === name && !run.errorType));
    return [
      { families: this.#target },
      ...outcomes.map(({ collector, families }) => ({ families, attributes: collector.attributes })),
      { families: this.#health.map((recorder): Family => recorder.record(health)) },
      ...(this.#node ? [{ families: this.#node.report(outcomes) }] : []),
    ];
  }

  /** The bytes are lent: the next call overwrites them. */
  encode(sections: readonly Section[], format: Format): Buffer {
    return this.#encoder.encode(sections, format);
  }

  close(): void {
    this.#platform.close();
  }
}

function warnOfNodeSwitches({ collectors }: Config, log: Logger): void {
  const names = [...ALIAS_NAMES, ...NODE_ONLY_NAMES].filter((name) => collectors[name].enabled);
  if (names.length > 0)
    log.warn({ collectors: names }, "these collectors serve nothing without node in metrics.conventions");
}

function healthOf(outcomes: readonly Outcome[]): CollectorHealth[] {
  const seconds = new Map<string, number>();
  for (const outcome of outcomes)
    seconds.set(outcome.collector.name, Math.max(outcome.seconds, seconds.get(outcome.collector.name) ?? 0));
  return [...seconds].map(([name, longest]) => ({
    name,
    seconds: longest,
    errorType: firstFailure(outcomes, name)?.type,
  }));
}
