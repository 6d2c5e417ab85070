import { escapeName } from "../exposition/escaping.js";
import { prometheusName, type Translation } from "../exposition/names.js";
import type { Filter } from "../filter/filter.js";
import type { Definition, Descriptor } from "../metrics/model.js";

type Filters = Readonly<Record<"metrics" | "optIn", Filter>>;

/** Says which metrics the user's filters leave on. A metric answers to its OTel name and its Prometheus name. */
export class MetricSwitches {
  readonly #filters: Filters;
  readonly #translation: Translation;
  readonly #verdicts = new WeakMap<Descriptor, boolean>();

  constructor(filters: Filters, translation: Translation) {
    this.#filters = filters;
    this.#translation = translation;
  }

  nameOf(descriptor: Descriptor): string {
    return prometheusName(descriptor, this.#translation);
  }

  isOn(metric: Descriptor & Partial<Definition>): boolean {
    let verdict = this.#verdicts.get(metric);
    if (verdict === undefined) {
      const served = this.nameOf(metric);
      // The last is what a scraper without UTF-8 names sees.
      const names = [metric.name, served, escapeName(served, "underscores")];
      const { metrics } = this.#filters;
      const passes = metric.health
        ? metrics.includes(names) !== false && metrics.excludes(names) !== true
        : metrics.acceptsNamed(names);
      verdict = (metric.level !== "opt_in" || this.isOptedIn(...names)) && passes;
      this.#verdicts.set(metric, verdict);
    }
    return verdict;
  }

  /** A health metric only accompanies the others, and is no reason to read the host unless it is asked for by name. */
  isWorthReading(metric: Definition): boolean {
    return this.isOn(metric) && (!metric.health || this.#filters.metrics.includes([metric.name]) === true);
  }

  isOptedIn(...names: string[]): boolean {
    return this.#filters.optIn.includes(names) === true;
  }
}
