import { connectionsReader } from "../../collectors/connections/linux.js";
import { CpuClock } from "../../collectors/cpu/clock.js";
import { parseStat, TICKS_PER_SECOND } from "../../collectors/cpu/stat.js";
import { coresReader } from "../../collectors/cpu/topology.js";
import { cpuUtilizationReader } from "../../collectors/cpu/utilization.js";
import { cpuFrequenciesReader } from "../../collectors/cpufreq/linux.js";
import { diskSizesReader, parseDiskstats } from "../../collectors/disk/linux.js";
import { filesystemsReader } from "../../collectors/filesystem/linux.js";
import { fileLocksReader } from "../../collectors/filesystem/locks.js";
import { mountsReader } from "../../collectors/filesystem/mounts.js";
import { MountProber } from "../../collectors/filesystem/prober.js";
import { conntrackReader } from "../../collectors/kernel/conntrack.js";
import { parseFileNr } from "../../collectors/kernel/file-nr.js";
import { parseSnmp } from "../../collectors/kernel/snmp.js";
import { parseMeminfo } from "../../collectors/memory/meminfo.js";
import { parseSwaps } from "../../collectors/paging/swaps.js";
import { parseVmstat } from "../../collectors/paging/vmstat.js";
import { pressureReader } from "../../collectors/pressure.js";
import { processesReader, processLimitsReader } from "../../collectors/processes/linux.js";
import type { Platform, PlatformOptions } from "../../host/host.js";
import { identify } from "../../host/identity.js";
import { LinuxHost } from "../../host/linux.js";
import { parseNetDev } from "../../host/net-dev.js";
import type { Reader } from "../../host/pass.js";
import type { CpuReading } from "../readings.js";
import { parseLoadavg } from "./loadavg.js";
import { programReaders } from "./programs.js";
import { parseUptime } from "./uptime.js";

export function linuxPlatform(options: PlatformOptions): Platform {
  const { filters } = options;
  const host = new LinuxHost(options.paths, filters);
  const { files } = host;
  const prober = new MountProber(options.mountTimeoutMs);
  const clock = new CpuClock(TICKS_PER_SECOND);

  const uptime = host.requiredFile("uptime", parseUptime);
  const stat = host.requiredFile("stat", parseStat);
  const disks = host.optionalFile("diskstats", (bytes) => parseDiskstats(bytes, filters.disks));
  const cpu: Reader<CpuReading> = async (pass) => {
    const reading = await pass.read(stat);
    return reading && clock.advance(reading.cpus, reading.complete);
  };

  return {
    os: "linux",
    costly: [],
    linux: host,
    readers: {
      uptime,
      cpu,
      cpuUtilization: cpuUtilizationReader(cpu),
      cpuCores: coresReader(files, stat),
      cpuFrequencies: cpuFrequenciesReader(files),
      activity: async (pass) => (await pass.read(stat))?.activity,
      load: host.requiredFile("loadavg", parseLoadavg),
      memory: host.requiredFile("meminfo", parseMeminfo),
      swap: host.optionalFile("swaps", parseSwaps),
      paging: host.optionalFile("vmstat", parseVmstat),
      disks,
      diskSizes: diskSizesReader(files, disks),
      filesystems: filesystemsReader(mountsReader(files, options), prober, options.log),
      fileLocks: fileLocksReader(files),
      interfaces: host.netFile("dev", (bytes) => parseNetDev(bytes, (name) => filters.interfaces.accepts(name))),
      connections: connectionsReader(host, options.maxSockets),
      processes: processesReader(files),
      processLimits: processLimitsReader(files),
      pressure: pressureReader(files),
      fileDescriptors: host.optionalFile("sys/fs/file-nr", parseFileNr),
      conntrack: conntrackReader(host),
      protocols: host.netFile("snmp", parseSnmp),
      ...programReaders(host, uptime, options.log),
    },
    identify: () => identify(files),
    close() {
      prober.close();
      files.close();
    },
  };
}
