import type { Entry } from "../../metrics/entry.js";
import { counter, gauge, type Point, upDownCounter } from "../../metrics/entry.js";
import { type ByMode, CPU_MODES } from "./reading.js";
import { activity, cores, times, utilization } from "./sources.js";

const PER_CPU_AND_MODE = ["cpu.logical_number", "cpu.mode"] as const;

function eachMode(point: Point<typeof PER_CPU_AND_MODE>, values: ByMode, cpu?: number): void {
  for (let mode = 0; mode < CPU_MODES.length; mode++) point(values[mode], cpu, CPU_MODES[mode]);
}

export const otel: readonly Entry[] = [
  counter(
    "system.cpu.time",
    {
      unit: "s",
      help: "CPU time spent in each mode. Time in guests is part of user and nice.",
      from: times,
      attributes: PER_CPU_AND_MODE,
      in144: {
        optInAttribute: { key: "cpu.logical_number", without: (host, point) => eachMode(point, host.totalSeconds) },
      },
    },
    (host, point) => {
      for (const { id, seconds } of host.cpus) eachMode(point, seconds, id);
    },
  ),
  gauge(
    "system.cpu.utilization",
    {
      unit: "1",
      help: "Share of CPU time spent in each mode, since an earlier scrape at least a second ago.",
      level: "opt_in",
      from: utilization,
      attributes: PER_CPU_AND_MODE,
      in144: {
        optInAttribute: { key: "cpu.logical_number", without: (host, point) => eachMode(point, host.totalShares) },
      },
    },
    (host, point) => {
      for (const { id, shares } of host.cpus) eachMode(point, shares, id);
    },
  ),
  upDownCounter(
    "system.cpu.logical.count",
    { unit: "{cpu}", help: "Logical CPUs that are online.", from: times },
    (host, point) => point(host.online),
  ),
  upDownCounter(
    "system.cpu.physical.count",
    { unit: "{cpu}", help: "Processor cores that the online CPUs belong to.", from: cores },
    ({ physical }, point) => point(physical),
  ),
  counter(
    "system.cpu.context_switches",
    { unit: "{context_switch}", help: "Context switches on all CPUs.", extension: true, from: activity },
    (counts, point) => point(counts.contextSwitches),
  ),
  counter(
    "system.cpu.interrupts",
    { unit: "{interrupt}", help: "Interrupts served by all CPUs.", extension: true, from: activity },
    (counts, point) => point(counts.interrupts),
  ),
  counter(
    "system.linux.cpu.soft_interrupts",
    { unit: "{interrupt}", help: "Soft interrupts served by all CPUs.", extension: true, from: activity },
    (counts, point) => point(counts.linux?.softInterrupts),
  ),
];
