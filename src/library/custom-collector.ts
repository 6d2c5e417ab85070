import { COLLECTOR_NAMES } from "../config/collectors.js";
import type { Plan } from "../exporter/plan.js";
import type { Descriptor, Sample } from "../metrics/model.js";
import type { Attributes } from "../support/attributes.js";
import { ConfigError, ReadError } from "../support/errors.js";
import { quoted } from "../support/spelling.js";

const INSTRUMENTS = ["counter", "updowncounter", "gauge"] as const;

/** A collector of an application's own. Its metrics are translated, filtered and timed like the built-in ones. */
export interface CustomCollector {
  /** Its `collector` label, and its name in `collect[]`. */
  readonly name: string;
  readonly metrics: readonly {
    /** An OpenTelemetry name, such as `shop.orders.placed`. */
    readonly name: string;
    readonly instrument: (typeof INSTRUMENTS)[number];
    /** In UCUM: `s`, `By`, `1`, `{order}`. */
    readonly unit?: string;
    readonly help: string;
  }[];
  /** Is called on each scrape. A counter's value is its running total. An undefined value records nothing. */
  collect(
    record: (metric: string, value: number | bigint | undefined, attributes?: Attributes) => void,
  ): void | Promise<void>;
}

export function addCustomCollector(plan: Plan, custom: CustomCollector): void {
  check(plan, custom);
  const metrics = custom.metrics.map(
    ({ name, instrument, unit = "", help }): Descriptor => ({ name, instrument, unit, help }),
  );
  const served = new Set(metrics.filter((metric) => plan.list(metric, custom.name)));
  plan.enabled.add(custom.name);
  if (served.size === 0) return;

  plan.add({
    name: custom.name,
    async collect() {
      const families = new Map(metrics.map((descriptor) => [descriptor.name, { descriptor, samples: [] as Sample[] }]));
      let error: unknown;
      await custom.collect((name, given, attributes) => {
        if (given === undefined) return;
        const family = families.get(name);
        const value = typeof given === "number" || typeof given === "bigint" ? Number(given) : undefined;
        if (!family) {
          error ??= new ReadError("unknown_metric", `${name} is not among the collector's metrics`);
        } else if (value === undefined || (family.descriptor.instrument === "counter" && !(value >= 0))) {
          error ??= new ReadError(
            "bad_value",
            `${name} was given a value that a ${family.descriptor.instrument} cannot have`,
          );
        } else {
          family.samples.push({ value, attributes: { ...attributes } });
        }
      });
      // Copies, so that a late call of `record` changes nothing.
      const recorded = [...families.values()].map(({ descriptor, samples }) => ({ descriptor, samples: [...samples] }));
      return { families: recorded.filter(({ descriptor }) => served.has(descriptor)), error };
    },
  });
}

function check(plan: Plan, custom: CustomCollector): void {
  if (
    typeof custom?.name !== "string" ||
    custom.name === "" ||
    !Array.isArray(custom.metrics) ||
    typeof custom.collect !== "function"
  ) {
    throw new ConfigError("customCollectors: each needs a name, a list of metrics and a collect function");
  }
  const faults: string[] = [];
  if ([...COLLECTOR_NAMES, ...plan.enabled, "registry"].includes(custom.name))
    faults.push("that name is taken; choose another");
  for (const { name, instrument, unit = "", help } of custom.metrics) {
    if (typeof name !== "string" || name === "") faults.push("a metric has no name");
    else if (!INSTRUMENTS.includes(instrument))
      faults.push(`the instrument of ${name} must be one of ${INSTRUMENTS.join(", ")}`);
    else if (typeof unit !== "string" || typeof help !== "string")
      faults.push(`the unit and help of ${name} must be text`);
  }
  if (faults.length > 0)
    throw new ConfigError(...faults.map((fault) => `customCollectors: ${quoted(custom.name)}: ${fault}`));
}
