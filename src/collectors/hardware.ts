/** The `hw.*` metrics that more than one collector feeds. https://opentelemetry.io/docs/specs/semconv/hardware/ */
import type { Source } from "../host/source.js";
import { type Entry, gauge, upDownCounter } from "../metrics/entry.js";

export interface Component {
  /** Unique on the host, and the same after a reboot. */
  readonly id: string;
  readonly name: string | undefined;
  readonly parent?: string | undefined;
}

export const COMPONENT = ["hw.id", "hw.name", "hw.parent"] as const;

const USUAL = ["ok", "degraded", "failed"] as const;
const STATES = {
  battery: [...USUAL, "charging", "discharging"],
  fan: USUAL,
  logical_disk: USUAL,
  network: USUAL,
  physical_disk: [...USUAL, "predicted_failure"],
  power_supply: USUAL,
  temperature: USUAL,
  voltage: USUAL,
} as const;

export type HardwareState = (typeof STATES)[keyof typeof STATES][number];

export interface Condition extends Component {
  readonly type: keyof typeof STATES;
  /** Without one, the component has no series. */
  readonly state: HardwareState | undefined;
}

export function hardwareStatus<Reading>(
  from: Source<Reading>,
  list: (reading: Reading) => readonly Condition[],
): Entry {
  const help = "1 for the state that a component is in, and 0 for each other state of its type.";
  const attributes = [...COMPONENT, "hw.type", "hw.state"] as const;
  return upDownCounter("hw.status", { unit: "1", help, from, attributes, ...SHARED }, (reading, point) => {
    for (const { id, name, parent, type, state } of list(reading))
      if (state) for (const one of STATES[type]) point(Number(one === state), id, name, parent, type, one);
  });
}

export interface LinkState extends Component {
  readonly isUp: boolean | undefined;
}

export function linkUp<Reading>(from: Source<Reading>, list: (reading: Reading) => readonly LinkState[]): Entry {
  const help = "1 if the interface has a link, else 0.";
  return upDownCounter(
    "hw.network.up",
    { unit: "1", help, from, attributes: COMPONENT, ...SHARED },
    (reading, point) => {
      for (const { id, name, parent, isUp } of list(reading))
        if (isUp !== undefined) point(Number(isUp), id, name, parent);
    },
  );
}

export type LimitType = "low.critical" | "low.degraded" | "high.degraded" | "high.critical" | "max";

export interface Measurement extends Component {
  readonly location?: string | undefined;
  readonly value: number | undefined;
  readonly limits: readonly (readonly [LimitType, number])[];
}

const QUANTITIES = {
  temperature: { name: "hw.temperature", unit: "Cel", what: "Temperature" },
  fan: { name: "hw.fan.speed", unit: "rpm", what: "Speed of a fan" },
  voltage: { name: "hw.voltage", unit: "V", what: "Voltage" },
} as const;

/** The metric of a kind of sensor, and that of its limits. */
export function measured<Reading>(
  kind: keyof typeof QUANTITIES,
  from: Source<Reading>,
  list: (reading: Reading) => readonly Measurement[],
): Entry[] {
  const { name, unit, what } = QUANTITIES[kind];
  const keys = [...COMPONENT, "hw.sensor_location"] as const;
  const limitHelp = `${what} at which the hardware warns or acts.`;
  return [
    gauge(name, { unit, help: `${what}, as a sensor has it.`, from, attributes: keys, ...SHARED }, (reading, point) => {
      for (const { value, id, name, parent, location } of list(reading)) point(value, id, name, parent, location);
    }),
    gauge(
      `${name}.limit`,
      { unit, help: limitHelp, from, attributes: [...keys, "hw.limit_type"], ...SHARED },
      (reading, point) => {
        for (const { limits, id, name, parent, location } of list(reading))
          for (const [type, value] of limits) point(value, id, name, parent, location, type);
      },
    ),
  ];
}

/** Hardware says "none" with the end of its register's range, with absolute zero, and for an upper limit with 0. */
export function isTemperatureLimit(type: LimitType, celsius: number): boolean {
  return celsius < 255 && celsius > (type.startsWith("high") ? 0 : -127);
}

/** A sensor that has nothing to measure may give absolute zero, or all bits set. */
export const asTemperature = (celsius: number): number | undefined =>
  celsius > -273 && celsius < 1000 ? celsius : undefined;

const SHARED = { shared: true, yields: true } as const;
