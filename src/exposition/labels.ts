import { boundLabel, type Descriptor } from "../metrics/model.js";
import type { Attributes, AttributeValue } from "../support/attributes.js";
import type { Logger } from "../support/log.js";
import { labelName } from "./names.js";
import { escapeLabelValue, labelValue, type Shorten } from "./values.js";

export interface LabelOptions {
  /** On every series. */
  readonly attributes: Attributes;
  /** On every series too, and outside the limits. */
  readonly scope: Attributes;
  readonly maxCount?: number | undefined;
  readonly maxValueLength?: number | undefined;
  readonly log: Logger;
}

/** Gives `a="1",b="2"` for the values of a point's attributes, which it takes by position. */
export type LabelWriter = (valueAt: (position: number) => AttributeValue) => string;

/** Where a label's value comes from: a position among the point's attributes, or a text that is the same for all. */
type Part = { readonly key: string; readonly source: number | string };

const whole: Shorten = (text) => text;

export class Labeler {
  readonly #options: LabelOptions;
  readonly #warned = new Set<string>();

  constructor(options: LabelOptions) {
    this.#options = options;
  }

  /** Settles names, order, collisions and limits once for all points that have these keys. */
  writerFor(descriptor: Descriptor, keys: readonly string[], collector: Attributes = {}): LabelWriter {
    const reserved = boundLabel(descriptor);
    const byName = new Map<string, Part[]>();
    for (const part of this.#parts(descriptor, keys, collector).sort((a, b) => (a.key < b.key ? -1 : 1))) {
      const name = labelName(part.key, descriptor.verbatim && typeof part.source === "number");
      const label = name === reserved ? `key_${name}` : name;
      byName.set(label, [...(byName.get(label) ?? []), part]);
    }
    const labels = [...byName].sort(([a], [b]) => (a < b ? -1 : 1)).map(([name, parts]) => ({ name, parts }));
    const shorten = this.#shortener(descriptor);

    return (valueAt) => {
      let text = "";
      for (const { name, parts } of labels) {
        let value = "";
        for (const { source } of parts) {
          const piece = typeof source === "string" ? source : labelValue(valueAt(source), shorten);
          if (piece !== "") value = value === "" ? piece : `${value};${piece}`;
        }
        if (value !== "") text += `${text === "" ? "" : ","}${name}="${escapeLabelValue(value)}"`;
      }
      return text;
    };
  }

  /** Nearest first: where scopes share a key the nearest wins, and the limit drops the farthest. */
  #parts(descriptor: Descriptor, keys: readonly string[], collector: Attributes): Part[] {
    const { attributes, scope, maxCount = Number.POSITIVE_INFINITY } = this.#options;
    const seen = new Set(keys);
    const constants = (from: Attributes, shorten: Shorten): Part[] =>
      Object.entries(from)
        .filter(([key]) => !seen.has(key) && seen.add(key))
        .map(([key, value]) => ({ key, source: labelValue(value, shorten) }))
        .filter(({ source }) => source !== "");

    const shorten = this.#shortener(descriptor);
    const own = keys.map((key, source) => ({ key, source }));
    const parts = [...own, ...constants(collector, shorten), ...constants(attributes, shorten)];
    if (parts.length > maxCount) this.#warnOnce("count", descriptor);
    return [...parts.slice(0, maxCount), ...constants(scope, whole)];
  }

  #shortener(descriptor: Descriptor): Shorten {
    const limit = this.#options.maxValueLength;
    if (limit === undefined) return whole;
    return (text) => {
      if (text.length <= limit) return text;
      const short = [...text.slice(0, 2 * limit)].slice(0, limit).join("");
      if (short !== text) this.#warnOnce("value_length", descriptor);
      return short;
    };
  }

  #warnOnce(limit: string, { name }: Descriptor): void {
    if (this.#warned.has(limit)) return;
    this.#warned.add(limit);
    this.#options.log.warn(
      { limit: `metrics.attribute_limits.${limit}`, first_metric: name },
      "attributes were truncated",
    );
  }
}
