import querystring from "node:querystring";
import { Filter } from "../../filter/filter.js";
import type { LinuxHost } from "../../host/linux.js";
import { derived, loading, type Reader } from "../../host/pass.js";
import { once, type Source, source } from "../../host/source.js";
import { options } from "../../options/collector-options.js";
import { flag, toggle } from "../../options/fields.js";
import { collectorFilter, filterSection } from "../../options/filter-fields.js";
import type { SystemdBus } from "./bus.js";
import type { Unit } from "./manager.js";

const nodeSwitch = (what: string) => flag("", toggle(`Under the node conventions, also serve ${what}.`, false));

export const systemdOptions = options(
  {
    units: filterSection(
      "Units, by name. Built-in excludes: automounts, devices, mounts, scopes and slices that have not failed.",
      "names",
    ),
    enable_restarts_metrics: nodeSwitch("the restarts of each service"),
    enable_start_time_metrics: nodeSwitch("when each unit started"),
    enable_task_metrics: nodeSwitch("the tasks of each service, and their limit"),
    private: flag("", toggle("Ask systemd on its own socket, not through D-Bus. Only root may.", false)),
  },
  ({ units }, place) => ({ rules: collectorFilter(units, place.at("units")) }),
);

/** Under the host's root, so that a container reaches the host's bus through the mount that it already has. */
function socketOf({ files }: LinuxHost, isDirect: boolean): string {
  if (isDirect) return files.root("/run/systemd/private");
  const given = /^unix:(?:[^;]*,)?path=([^,;]+)/.exec(process.env.DBUS_SYSTEM_BUS_ADDRESS ?? "")?.[1];
  return given ? querystring.unescape(given) : files.root("/run/dbus/system_bus_socket");
}

const busOf = once(async (host: LinuxHost) => {
  const isDirect = host.settings(systemdOptions).private;
  return host.own(new (await import("./bus.js")).SystemdBus(socketOf(host, isDirect), isDirect));
});

/** The D-Bus client is loaded only when the collector is on. */
function overBus<T>(open: (readers: typeof import("./manager.js"), bus: SystemdBus, host: LinuxHost) => Reader<T>) {
  const linux = (host: LinuxHost): Reader<T> =>
    loading(Promise.all([import("./manager.js"), busOf(host)]).then(([readers, bus]) => open(readers, bus, host)));
  return source({ linux });
}

export const manager = overBus(({ managerReader }, bus) => managerReader(bus));
export const allUnits = overBus(({ unitsReader }, bus) => unitsReader(bus));

const isNumerous = (name: string): boolean => /\.(?:automount|device|mount|scope|slice)$/.test(name);

const chosenUnits = once((host: LinuxHost) => {
  const filter = host.filter(host.settings(systemdOptions).rules, isNumerous);
  return derived(allUnits.linux(host), (all) => all.filter(({ name, isLoaded }) => isLoaded && filter.accepts(name)));
});

/** The built-in excludes save series, and a failed unit has but one. Nor does it help that its file has gone. */
export const failedUnits = source({
  linux(host) {
    const filter = new Filter(host.settings(systemdOptions).rules);
    return derived(allUnits.linux(host), (all) =>
      all.filter(({ name, state }) => state === "failed" && filter.accepts(name)),
    );
  },
});

/** One property of the units that the filter leaves. `ownerOf` is as for `propertyReader`. */
export const property = (name: string, ownerOf: (unit: Unit) => string | undefined): Source<Map<Unit, Value>> =>
  overBus(({ propertyReader }, bus, host) => propertyReader(bus, chosenUnits(host), name, ownerOf));

type Value = string | number | undefined;

/** For a property that only one kind of unit has: `Service`, `Socket`, `Timer`. */
export const ofKind =
  (...owners: string[]) =>
  (unit: Unit): string | undefined =>
    owners.find((owner) => owner.toLowerCase() === unit.kind);

export const restarts = property("NRestarts", ofKind("Service"));

/** These always have a series. systemd has more, such as `reloading`, which get one while a unit is in them. */
export const USUAL_STATES: readonly string[] = ["active", "activating", "deactivating", "inactive", "failed"];

export function countByState(units: readonly Unit[]): Map<string, number> {
  const counts = new Map(USUAL_STATES.map((state) => [state, 0]));
  for (const { state } of units) counts.set(state, (counts.get(state) ?? 0) + 1);
  return counts;
}

export const numberOf = (value: Value): number => (typeof value === "number" ? value : Number.NaN);
