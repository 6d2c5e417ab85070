import { cpu, cpufreq } from "./cpu.js";
import { disk } from "./disk.js";
import type { Area } from "./entry.js";
import { filesystem } from "./filesystem.js";
import { kernel, pressure } from "./kernel.js";
import { load } from "./load.js";
import { memory } from "./memory.js";
import { connections, network } from "./network.js";
import { paging } from "./paging.js";
import { processes } from "./processes.js";
import { programs } from "./programs.js";
import { uptime } from "./uptime.js";

/** What is read from the platform, in the order of the page. */
export function catalogue(os: string): Area[] {
  return [
    uptime,
    cpu,
    cpufreq,
    load(os),
    memory,
    paging,
    disk,
    filesystem,
    network,
    connections,
    processes,
    pressure,
    kernel,
    programs,
  ];
}
