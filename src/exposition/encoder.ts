import { type Descriptor, type Family, occupiedNames, type Section } from "../metrics/model.js";
import type { Attributes } from "../support/attributes.js";
import { FaultLog } from "../support/log.js";
import {
  type Format,
  hasValuesOpenMetricsRefuses,
  namesKeptInOpenMetrics,
  openMetricsHeader,
  prometheusHeader,
  withoutType,
} from "./formats.js";
import { Labeler, type LabelOptions } from "./labels.js";
import { buildLayout, haveSameSeries, type Layout, seriesValues } from "./layout.js";
import { prometheusName, type Translation } from "./names.js";
import { PageWriter } from "./page-writer.js";

const EOF = Buffer.from("# EOF\n");

/** What is kept of a metric between scrapes. It goes when the metric does, and its layout follows the last scrape. */
interface Known {
  readonly name: string;
  readonly occupied: readonly string[];
  readonly keptInOpenMetrics: readonly string[];
  readonly headers: Partial<Record<Format, Buffer>>;
  last?: { readonly family: Family; readonly layout: Layout };
}

/** Writes families as a page that is valid whatever they hold. */
export class Encoder {
  readonly #translation: Translation;
  readonly #labeler: Labeler;
  readonly #clashes: FaultLog;
  readonly #known = new WeakMap<Descriptor, Known>();
  readonly #writer = new PageWriter();

  constructor(options: LabelOptions & { readonly translation: Translation }) {
    this.#translation = options.translation;
    this.#labeler = new Labeler(options);
    this.#clashes = new FaultLog(options.log, "metric");
  }

  /** The bytes are lent: the next call overwrites them. */
  encode(sections: readonly Section[], format: Format): Buffer {
    const taken = new Set<string>();
    const unique = sections.map(({ families }) => families.filter((family) => this.#claim(family, taken)));
    this.#writer.reset();
    unique.forEach((families, at) => {
      const collector = sections[at]?.attributes;
      for (const family of families) {
        if (format === "prometheus" || this.#fitsOpenMetrics(family, taken)) this.#write(family, format, collector);
        else
          for (const part of withoutType(family, this.#about(family.descriptor).name))
            this.#write(part, format, collector);
      }
    });
    if (format === "openmetrics") this.#writer.write(EOF);
    return this.#writer.page;
  }

  /** Of two families with one name, the first stays. Only names that appear at run time can come to this. */
  #claim(family: Family, taken: Set<string>): boolean {
    const known = this.#about(family.descriptor);
    if (isEmpty(family)) {
      known.last = undefined;
      return false;
    }
    if (known.occupied.some((name) => taken.has(name))) {
      this.#clashes.failed(
        known.name,
        "name_clash",
        "the page already has a metric of that name, so this one is left out",
      );
      return false;
    }
    for (const name of known.occupied) taken.add(name);
    return true;
  }

  #fitsOpenMetrics(family: Family, taken: Set<string>): boolean {
    const kept = this.#about(family.descriptor).keptInOpenMetrics;
    if (kept.some((name) => taken.has(name)) || hasValuesOpenMetricsRefuses(family)) return false;
    for (const name of kept) taken.add(name);
    return true;
  }

  #write(family: Family, format: Format, collector: Attributes | undefined): void {
    if (isEmpty(family)) return;
    const { descriptor } = family;
    const known = this.#about(descriptor);
    if (!known.last || !haveSameSeries(known.last.family, family)) {
      known.last = { family, layout: buildLayout(family, known.name, this.#labeler, collector) };
    }
    known.headers[format] ??= Buffer.from(
      (format === "prometheus" ? prometheusHeader : openMetricsHeader)(descriptor, known.name),
    );
    this.#writer.write(known.headers[format]);
    this.#writer.writeSeries(known.last.layout, seriesValues(family, known.last.layout));
  }

  #about(descriptor: Descriptor): Known {
    let known = this.#known.get(descriptor);
    if (!known) {
      const name = prometheusName(descriptor, this.#translation);
      known = {
        name,
        occupied: occupiedNames(descriptor, name),
        keptInOpenMetrics: namesKeptInOpenMetrics(descriptor, name),
        headers: {},
      };
      this.#known.set(descriptor, known);
    }
    return known;
  }
}

function isEmpty(family: Family): boolean {
  return ("cells" in family ? family.values : family.samples).length === 0;
}
