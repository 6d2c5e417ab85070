import { source } from "../../host/source.js";
import type { Entry } from "../../metrics/entry.js";
import { each, over, single } from "../../metrics/node.js";
import { CPU_MODES } from "./reading.js";
import { activity, times } from "./sources.js";
import { cpuPresenceReader, cpuThrottlesReader, parseCpuList } from "./states.js";

const MODES = CPU_MODES.map((mode) => (mode === "interrupt" ? "irq" : mode));

const throttles = source({ linux: (host) => cpuThrottlesReader(host.files, times.linux(host)) });
const presence = source({ linux: (host) => cpuPresenceReader(host.files, times.linux(host)) });
const isolated = source({
  linux:
    ({ files }) =>
    () =>
      files.readIfPresent(files.sys("devices/system/cpu/isolated"), parseCpuList),
});

export function cpu(): Entry[] {
  const byMode = over(times, ["cpu", "mode"]);
  return [
    byMode("node_cpu_seconds_total", "CPU time spent in each mode.", ({ cpus }, point) => {
      for (const { id, seconds } of cpus)
        for (let mode = 0; mode < MODES.length; mode++) point(seconds[mode], id, MODES[mode]);
    }),
    byMode("node_cpu_guest_seconds_total", "The part of user and nice time that ran guests.", ({ cpus }, point) => {
      for (const { id, linux } of cpus) {
        point(linux?.guestSeconds, id, "user");
        point(linux?.guestNiceSeconds, id, "nice");
      }
    }),
    over(throttles, ["package", "core"])(
      "node_cpu_core_throttles_total",
      "Times that heat has slowed the core.",
      ({ cores }, point) => {
        for (const { count, package: socket, core } of cores) point(count, socket, core);
      },
    ),
    over(throttles, ["package"])(
      "node_cpu_package_throttles_total",
      "Times that heat has slowed the package.",
      ({ packages }, point) => {
        for (const { count, package: socket } of packages) point(count, socket);
      },
    ),
    each(isolated, "cpu", (id) => id)("node_cpu_isolated", "1 for each CPU that the scheduler leaves alone.", () => 1),
    each(presence, "cpu", ({ id }) => id)("node_cpu_online", "1 if the CPU is online, else 0.", ({ online }) =>
      Number(online),
    ),
  ];
}

export function stat(): Entry[] {
  const metric = single(activity);
  return [
    metric("node_intr_total", "Interrupts served by all CPUs.", (all) => all.interrupts),
    metric("node_context_switches_total", "Context switches on all CPUs.", (all) => all.contextSwitches),
    metric("node_forks_total", "Processes and threads created since boot.", (all) => all.processesCreated),
    metric("node_boot_time_seconds", "When the host booted, in Unix time.", (all) => all.linux?.bootTimeSeconds),
    metric("node_procs_running", "Threads that are running or ready to.", (all) => all.linux?.running),
    metric("node_procs_blocked", "Threads that wait for I/O.", (all) => all.linux?.blocked),
  ];
}

/** In the kernel's order. `block_iopoll` is now called IRQ_POLL there. */
const VECTORS = ["hi", "timer", "net_tx", "net_rx", "block", "block_iopoll", "tasklet", "sched", "hrtimer", "rcu"];

export const softirqs: Entry = over(activity, ["vector"])(
  "node_softirqs_total",
  "Soft interrupts of each kind that all CPUs have served.",
  ({ linux }, point) => {
    for (const [at, vector] of VECTORS.entries()) point(linux?.softInterruptsByVector[at], vector);
  },
);
