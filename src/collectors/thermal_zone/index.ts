import type { Reader } from "../../host/pass.js";
import { source } from "../../host/source.js";
import { sysfsSource } from "../../host/things.js";
import { collector } from "../../metrics/collector.js";
import { over } from "../../metrics/node.js";
import { asTemperature, isTemperatureLimit, type LimitType, type Measurement, measured } from "../hardware.js";
import { servedChips } from "../hwmon/index.js";
import type { Zone } from "./linux.js";

const FOLDER = "class/thermal";

const zones = sysfsSource(FOLDER, async ({ files }) => (await import("./linux.js")).zonesReader(files));

const coolingDevices = sysfsSource(FOLDER, async ({ files }) =>
  (await import("./linux.js")).coolingDevicesReader(files),
);

/** The kernel shows most zones in hwmon too, as one chip for all zones of a type, named after that type. */
const zonesOfTheirOwn = source({
  linux(host): Reader<Zone[]> {
    const allZones = zones.linux(host);
    return async (pass, fail) => {
      const all = await pass.read(allZones);
      for (const error of pass.faultsOf(allZones)) fail(error);
      if (!all?.length) return all;
      const chips = (await pass.read(servedChips(host)).catch(() => undefined)) ?? [];
      const mirrors = chips.filter(({ device }) => device === undefined || /\/thermal_zone\d+$/.test(device));
      const names = mirrors.map(({ name }) => name.replaceAll("-", "_"));
      return all.filter(({ type }) => !names.includes(type.replaceAll("-", "_")));
    };
  },
});

/** At a `passive` trip the kernel slows things down, and at a `hot` one it warns. An `active` one only starts a fan. */
const LIMITS: readonly (readonly [LimitType, readonly string[]])[] = [
  ["high.degraded", ["passive", "hot"]],
  ["high.critical", ["critical"]],
];

function measurementOf({ id, type, celsius, trips }: Zone): Measurement {
  const isKnown = trips.every((trip) => trip.kind !== "" && !Number.isNaN(trip.celsius));
  const limits = LIMITS.flatMap(([limit, kinds]) => {
    const set = trips.filter((trip) => kinds.includes(trip.kind) && isTemperatureLimit(limit, trip.celsius));
    // Of several the lowest counts, and that may be one that could not be read.
    const isLowestKnown = isKnown || limit === "high.critical";
    return set.length > 0 && isLowestKnown ? [[limit, Math.min(...set.map((trip) => trip.celsius))] as const] : [];
  });
  return { id, name: type, value: asTemperature(celsius), limits };
}

const perCooler = over(coolingDevices, ["name", "type"]);

export const thermalZone = collector({
  name: "thermal_zone",
  description: "Temperatures of thermal zones, and the devices that cool them.",
  otel: measured("temperature", zonesOfTheirOwn, (all) => all.map(measurementOf)),
  node: [
    over(zones, ["type", "zone"])("node_thermal_zone_temp", "Temperature of the zone in °C.", (all, point) => {
      for (const { celsius, type, number } of all) point(celsius, type, number);
    }),
    perCooler("node_cooling_device_cur_state", "How hard the device cools, from 0 up.", (all, point) => {
      for (const { state, number, type } of all) point(state, number, type);
    }),
    perCooler("node_cooling_device_max_state", "The state in which the device cools most.", (all, point) => {
      for (const { maxState, number, type } of all) point(maxState, number, type);
    }),
  ],
});
