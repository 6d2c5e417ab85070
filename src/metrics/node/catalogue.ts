import { cpu, cpufreq, loadavg, stat } from "./cpu.js";
import type { NodeArea, NodeOptions } from "./define.js";
import { diskstats } from "./disk.js";
import { filesystem } from "./filesystem.js";
import { os, time, uname } from "./identity.js";
import { entropy, filefd, pressure, processes } from "./kernel.js";
import { meminfo, vmstat } from "./memory.js";
import { netclass, netdev } from "./network.js";
import { conntrack, netstat, sockstat, softnet } from "./protocols.js";

/** node_exporter's collectors, in the order of the page. */
export function nodeCatalogue(options: NodeOptions): NodeArea[] {
  const areas = [
    cpu,
    stat,
    cpufreq,
    loadavg,
    meminfo,
    vmstat,
    diskstats,
    filesystem,
    netdev,
    netclass,
    processes,
    pressure,
    filefd,
    conntrack,
    entropy,
    netstat,
    sockstat,
    softnet,
    uname,
    os,
    time,
  ];
  return areas.map((area) => area(options));
}
