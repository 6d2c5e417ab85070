import { type Definition, type Descriptor, occupiedNames } from "../metrics/model.js";
import { ConfigError } from "../support/errors.js";
import type { MetricSwitches } from "./metric-switches.js";

/** A metric that the exporter knows, whether it is served or not. */
export interface Listed {
  /** Absent for the exporter's own metrics. */
  readonly collector: string | undefined;
  readonly metric: Descriptor & Partial<Definition>;
  readonly prometheusName: string;
  /** Whether an application or a textfile may use its name. */
  readonly yields: boolean;
  on: boolean;
}

interface Circumstances {
  readonly collector?: string;
  /** False where the metric is off whatever the filters say. */
  readonly available?: boolean;
  readonly yields?: boolean;
}

/** The metrics that the exporter knows, and which of them has each name on the page. */
export class Listing {
  readonly all: Listed[] = [];
  /** Our metrics that have given way to an application's. */
  readonly displaced = new Set<Descriptor>();
  readonly #switches: MetricSwitches;
  readonly #owners = new Map<string, Pick<Listed, "metric" | "yields">>();

  constructor(switches: MetricSwitches) {
    this.#switches = switches;
  }

  /** Lists a metric and says whether it is on. Throws if that would put two metrics under one name. */
  add(metric: Listed["metric"], { collector, available = true, yields = false }: Circumstances = {}): boolean {
    const on = this.#switches.isOn(metric, collector) && available;
    const listed = { collector, metric, prometheusName: this.#switches.nameOf(metric), yields, on };
    for (const name of on ? occupiedNames(metric, listed.prometheusName) : []) {
      const owner = this.#owners.get(name);
      if (owner && !(owner.metric.shared && metric.shared)) {
        if (!owner.yields || yields) {
          throw new ConfigError(
            `the metrics ${owner.metric.name} and ${metric.name} would both be served as ${name}; rename one`,
          );
        }
        this.displace((other) => other.prometheusName === name);
      }
      this.#owners.set(name, listed);
    }
    this.all.push(listed);
    return on;
  }

  /** As `add`, for a metric that turns up in a scrape, when it is too late to refuse a clash. */
  addIfFree(metric: Definition, circumstances: Circumstances): boolean {
    return this.add(metric, { ...circumstances, available: !this.#owners.has(this.#switches.nameOf(metric)) });
  }

  /** Gives a name that appears only at run time to an application, and keeps textfiles from it. */
  reserve(metric: Descriptor): void {
    for (const name of occupiedNames(metric, this.#switches.nameOf(metric))) {
      if (this.#owners.get(name)?.yields) this.displace((other) => other.prometheusName === name);
      this.#owners.set(name, { metric, yields: false });
    }
  }

  isTaken(name: string): boolean {
    return this.#owners.get(name)?.yields === false;
  }

  /** Switches off those of the metrics that yield which `isInTheWay` picks. */
  displace(isInTheWay: (listed: Listed) => boolean): void {
    for (const listed of this.all) {
      if (!listed.yields || !isInTheWay(listed)) continue;
      listed.on = false;
      this.displaced.add(listed.metric);
    }
  }
}
