/** What each operating system gives, and from where. docs/platforms.md says why the rest is left out. */

import { connectionsReader } from "../../collectors/connections/portable.js";
import { bsdCpuReader, cpuReader, windowsCpuReader } from "../../collectors/cpu/portable.js";
import { coresReader } from "../../collectors/cpu/portable-cores.js";
import { cpuUtilizationReader } from "../../collectors/cpu/utilization.js";
import { disksReader } from "../../collectors/disk/portable.js";
import { dfReader } from "../../collectors/filesystem/portable-df.js";
import { drivesReader } from "../../collectors/filesystem/portable-drives.js";
import {
  freeMemory,
  linuxMemory,
  memoryReaders,
  swapReader,
  unixMemory,
  windowsMemory,
} from "../../collectors/memory/portable.js";
import { interfacesReader } from "../../collectors/network/portable.js";
import { netstatReader } from "../../collectors/network/portable-netstat.js";
import { processCountReader, processStatesReader } from "../../collectors/processes/portable.js";
import type { Commands } from "../../host/commands.js";
import { HostFiles } from "../../host/files.js";
import type { Platform, PlatformOptions, Readers } from "../../host/host.js";
import { identify as identifyLinux } from "../../host/identity.js";
import type { Reader } from "../../host/pass.js";
import { identifyBsd, identifyMacos, identifyWindows } from "../../host/portable-identity.js";
import type { CpuReading } from "../readings.js";
import { load, uptime } from "./uptime.js";

type System = (commands: Commands, options: PlatformOptions) => Omit<Platform, "close">;

const withUtilization = (cpu: Reader<CpuReading>): Readers => ({ cpu, cpuUtilization: cpuUtilizationReader(cpu) });

const macos: System = (commands, options) => ({
  os: "darwin",
  costly: ["connections"],
  readers: {
    uptime,
    load,
    ...withUtilization(cpuReader(["user", "nice", "system", "idle"])),
    cpuCores: coresReader(commands),
    ...memoryReaders(commands, unixMemory),
    disks: disksReader(commands, options.filters.disks, { bytes: true }),
    filesystems: dfReader(commands, options, { reserves: false }),
    interfaces: netstatReader(commands, options.filters.interfaces, "-ibdn"),
    // systeminformation does not know netstat's SYN_RCVD and CLOSED.
    connections: connectionsReader(commands, { udp: true, missed: ["syn_received", "closed"] }),
    processes: processStatesReader(commands),
  },
  identify: () => identifyMacos(commands),
});

const windows: System = (commands, options) => ({
  os: "windows",
  costly: ["connections", "processes"],
  readers: {
    uptime,
    ...withUtilization(windowsCpuReader()),
    cpuCores: coresReader(commands),
    memory: windowsMemory,
    swap: swapReader(commands),
    disks: disksReader(commands, options.filters.disks, { bytes: true }),
    filesystems: drivesReader(commands, options.filters),
    interfaces: interfacesReader(commands, options.filters.interfaces),
    connections: connectionsReader(commands, { udp: true, missed: [] }),
    processes: processCountReader(commands),
  },
  identify: identifyWindows,
});

function bsd(os: "freebsd" | "openbsd" | "netbsd"): System {
  const isFreeBsd = os === "freebsd";
  return (commands, options) => ({
    os,
    costly: [],
    readers: {
      uptime,
      load,
      ...withUtilization(bsdCpuReader(commands, isFreeBsd ? 128 : 100)),
      memory: isFreeBsd ? memoryReaders(commands, unixMemory).memory : freeMemory,
      filesystems: dfReader(commands, options, { reserves: true }),
      // Without -W, FreeBSD cuts names to five characters.
      interfaces: netstatReader(commands, options.filters.interfaces, isFreeBsd ? "-ibdnW" : "-ibn"),
      processes: processStatesReader(commands),
    },
    identify: identifyBsd,
  });
}

const linux: System = (commands, options) => ({
  os: "linux",
  costly: ["connections"],
  readers: {
    uptime,
    load,
    // No utilization: without iowait, softirq and steal, the modes are not the whole of a CPU's time.
    cpu: cpuReader(["user", "nice", "system", "idle", "interrupt"]),
    cpuCores: coresReader(commands),
    ...memoryReaders(commands, linuxMemory),
    // systeminformation sums bytes over mounted devices here, which is not the disks' traffic.
    disks: disksReader(commands, options.filters.disks, { bytes: false }),
    filesystems: dfReader(commands, options, { reserves: true }),
    interfaces: interfacesReader(commands, options.filters.interfaces),
    // It drops unconnected UDP sockets, and these states too when it falls back from netstat to ss.
    connections: connectionsReader(commands, { udp: false, missed: ["fin_wait_1", "fin_wait_2", "closed"] }),
    processes: processStatesReader(commands),
  },
  identify: () => identifyLinux(new HostFiles(options.paths)),
});

/** By Node's name for the operating system. */
export const SYSTEMS: Readonly<Record<string, System>> = {
  darwin: macos,
  win32: windows,
  freebsd: bsd("freebsd"),
  openbsd: bsd("openbsd"),
  netbsd: bsd("netbsd"),
  linux,
};
