import { cpu, cpufreq, loadavg, stat } from "../../collectors/cpu/node.js";
import { diskstats } from "../../collectors/disk/node.js";
import { filesystem } from "../../collectors/filesystem/node.js";
import { conntrack, netstat, sockstat, softnet } from "../../collectors/kernel/node.js";
import { meminfo, vmstat } from "../../collectors/memory/node.js";
import { netclass, netdev } from "../../collectors/network/node.js";
import { os, time, uname } from "../../collectors/os.js";
import type { NodeArea, NodeOptions } from "../node.js";
import { entropy, filefd, pressure, processes } from "./kernel.js";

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
