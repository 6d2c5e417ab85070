import type { Context, Declared } from "../../metrics/collector.js";
import type { Entry } from "../../metrics/entry.js";
import { over } from "../../metrics/node.js";
import {
  allUnits,
  countByState,
  manager,
  numberOf,
  ofKind,
  property,
  restarts,
  systemdOptions,
  USUAL_STATES,
} from "./sources.js";

function perUnit(name: string, help: string, from: typeof restarts, perUnit = 1): Entry {
  return over(from, ["name"])(`node_systemd_${name}`, help, (values, point) => {
    for (const [unit, value] of values) point(numberOf(value) / perUnit, unit.name);
  });
}

const [ofSocket, ofService] = [ofKind("Socket"), ofKind("Service")];

const ALWAYS: readonly Entry[] = [
  over(manager, ["version"])("node_systemd_version", "The release of systemd.", ({ version = "" }, point) =>
    point(Number(/\d{3,}(?:\.\d+)?/.exec(version)?.[0]), version),
  ),
  over(manager, ["virtualization_type"])(
    "node_systemd_virtualization_info",
    "The hypervisor or container manager that systemd runs under.",
    ({ virtualization }, point) => point(1, virtualization === "" ? "none" : (virtualization ?? "unknown")),
  ),
  over(manager)(
    "node_systemd_system_running",
    "1 if the system is up and no unit has failed, else 0.",
    ({ state }, point) => point(state === undefined ? undefined : Number(state === "running")),
  ),
  over(allUnits, ["state"])("node_systemd_units", "Units in each state, whatever the filter.", (all, point) => {
    for (const [state, count] of countByState(all)) point(count, state);
  }),
  over(property("Type", ofKind("Service", "Mount")), ["name", "state", "type"])(
    "node_systemd_unit_state",
    "1 for the state that the unit is in, else 0.",
    (types, point) => {
      for (const [{ name, state }, type = ""] of types)
        for (const one of USUAL_STATES) point(Number(one === state), name, one, type);
    },
  ),
  perUnit(
    "timer_last_trigger_seconds",
    "Unix time at which it last fired, or 0.",
    property("LastTriggerUSec", ofKind("Timer")),
    1e6,
  ),
  perUnit("socket_accepted_connections_total", "Connections that it accepted.", property("NAccepted", ofSocket)),
  perUnit("socket_current_connections", "Connections that are open.", property("NConnections", ofSocket)),
  // A gauge in node_exporter, despite its name.
  {
    ...perUnit("socket_refused_connections_total", "Connections that it refused.", property("NRefused", ofSocket)),
    instrument: "gauge",
  },
];

const startTime = over(
  property("ActiveEnterTimestamp", ({ state }) => (state === "active" ? "Unit" : undefined)),
  ["name"],
)("node_systemd_unit_start_time_seconds", "Unix time at which it started; 0 unless it is active.", (times, point) => {
  for (const [{ name, state }, time] of times) point(state === "active" ? numberOf(time) / 1e6 : 0, name);
});

const TASKS = [
  perUnit("unit_tasks_current", "Processes and threads of the service.", property("TasksCurrent", ofService)),
  perUnit("unit_tasks_max", "Most processes and threads that it may have.", property("TasksMax", ofService)),
];

export function nodeMetrics({ host }: Context): Declared[] {
  const settings = host.settings(systemdOptions);
  const restartCount = perUnit("service_restart_total", "Times that systemd has restarted the service.", restarts);
  return [
    ...ALWAYS,
    ...(settings.enable_restarts_metrics ? [restartCount] : []),
    ...(settings.enable_start_time_metrics ? [startTime] : []),
    ...(settings.enable_task_metrics ? TASKS : []),
  ];
}
