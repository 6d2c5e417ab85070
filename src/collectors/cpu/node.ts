import { reading } from "../../metrics/entry.js";
import { detail, each, type NodeArea, type NodeOptions, over, single } from "../../metrics/node.js";
import { CPU_MODES } from "../../platform/readings.js";

const MODES = CPU_MODES.map((mode) => (mode === "interrupt" ? "irq" : mode));

export function cpu(options: NodeOptions): NodeArea {
  const times = over(reading("cpu"), ["cpu", "mode"]);
  const throttles = detail(options, "cpuThrottles");
  return {
    collector: "cpu",
    alias: "cpu",
    entries: [
      times("node_cpu_seconds_total", "CPU time spent in each mode.", ({ cpus }, point) => {
        for (const { id, seconds } of cpus)
          for (let mode = 0; mode < MODES.length; mode++) point(seconds[mode], id, MODES[mode]);
      }),
      times("node_cpu_guest_seconds_total", "The part of user and nice time that ran guests.", ({ cpus }, point) => {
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
      each(detail(options, "isolatedCpus"), "cpu", (id) => id)(
        "node_cpu_isolated",
        "1 for each CPU that the scheduler leaves alone.",
        () => 1,
      ),
      each(detail(options, "cpuPresence"), "cpu", ({ id }) => id)(
        "node_cpu_online",
        "1 if the CPU is online, else 0.",
        ({ online }) => Number(online),
      ),
    ],
  };
}

export function stat(): NodeArea {
  const metric = single(reading("activity"));
  return {
    collector: "cpu",
    alias: "stat",
    entries: [
      metric("node_intr_total", "Interrupts served by all CPUs.", (all) => all.interrupts),
      metric("node_context_switches_total", "Context switches on all CPUs.", (all) => all.contextSwitches),
      metric("node_forks_total", "Processes and threads created since boot.", (all) => all.processesCreated),
      metric("node_boot_time_seconds", "When the host booted, in Unix time.", (all) => all.linux?.bootTimeSeconds),
      metric("node_procs_running", "Threads that are running or ready to.", (all) => all.linux?.running),
      metric("node_procs_blocked", "Threads that wait for I/O.", (all) => all.linux?.blocked),
    ],
  };
}

export function cpufreq(options: NodeOptions): NodeArea {
  const policies = detail(options, "cpuPolicies");
  const current = each(reading("cpuFrequencies"), "cpu", ({ id }) => id);
  const metric = each(policies, "cpu", ({ id }) => id);
  return {
    collector: "cpufreq",
    alias: "cpufreq",
    entries: [
      current("node_cpu_scaling_frequency_hertz", "Clock rate as the kernel knows it.", (one) => one.hertz),
      metric("node_cpu_scaling_frequency_min_hertz", "Lowest rate that the governor may set.", (one) => one.minHertz),
      metric("node_cpu_scaling_frequency_max_hertz", "Highest rate that the governor may set.", (one) => one.maxHertz),
      metric("node_cpu_frequency_hertz", "Clock rate as the hardware tells it.", (one) => one.hardwareHertz),
      metric("node_cpu_frequency_avg_hertz", "Mean clock rate of the last moments.", (one) => one.averageHertz),
      metric("node_cpu_frequency_min_hertz", "Lowest rate that the CPU can run at.", (one) => one.hardwareMinHertz),
      metric("node_cpu_frequency_max_hertz", "Highest rate that the CPU can run at.", (one) => one.hardwareMaxHertz),
      over(policies, ["cpu", "governor"])(
        "node_cpu_scaling_governor",
        "1 for the governor in use, 0 for the others on offer.",
        (all, point) => {
          for (const { id, governor, governors } of all) {
            if (governor !== undefined) for (const name of governors) point(Number(name === governor), id, name);
          }
        },
      ),
    ],
  };
}

export function loadavg(): NodeArea {
  const metric = single(reading("load"));
  return {
    collector: "load",
    alias: "loadavg",
    entries: [
      metric("node_load1", "Load, averaged over a minute.", (load) => load.oneMinute),
      metric("node_load5", "Load, averaged over five minutes.", (load) => load.fiveMinutes),
      metric("node_load15", "Load, averaged over fifteen minutes.", (load) => load.fifteenMinutes),
    ],
  };
}
