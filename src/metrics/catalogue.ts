import { cpu, cpufreq } from "../collectors/cpu/otel.js";
import { disk } from "../collectors/disk/otel.js";
import { filesystem } from "../collectors/filesystem/otel.js";
import { kernel, pressure } from "../collectors/kernel/otel.js";
import { load } from "../collectors/load.js";
import { memory } from "../collectors/memory/otel.js";
import { connections, network } from "../collectors/network/otel.js";
import { paging } from "../collectors/paging/otel.js";
import { processes } from "../collectors/processes/otel.js";
import { programs } from "../collectors/programs/otel.js";
import { uptime } from "../collectors/uptime.js";
import type { Area } from "./entry.js";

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
