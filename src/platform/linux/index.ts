import { CpuClock } from "../cpu-clock.js";
import { cpuUtilizationReader } from "../cpu-utilization.js";
import type { Reader } from "../pass.js";
import type { Platform, PlatformOptions } from "../platform.js";
import type { CpuReading } from "../readings.js";
import { conntrackReader } from "./conntrack.js";
import { cpuFrequenciesReader } from "./cpufreq.js";
import { diskSizesReader, parseDiskstats } from "./diskstats.js";
import { parseFileNr } from "./file-nr.js";
import { filesystemsReader } from "./filesystems.js";
import { LinuxHost } from "./host.js";
import { identify } from "./identity.js";
import { parseLoadavg } from "./loadavg.js";
import { fileLocksReader } from "./locks.js";
import { parseMeminfo } from "./meminfo.js";
import { MountProber } from "./mount-prober.js";
import { mountsReader } from "./mounts.js";
import { parseNetDev } from "./net-dev.js";
import { pressureReader } from "./pressure.js";
import { processesReader, processLimitsReader } from "./processes.js";
import { programReaders } from "./programs.js";
import { parseSnmp } from "./snmp.js";
import { connectionsReader } from "./sockets.js";
import { parseStat, TICKS_PER_SECOND } from "./stat.js";
import { parseSwaps } from "./swaps.js";
import { coresReader } from "./topology.js";
import { parseUptime } from "./uptime.js";
import { parseVmstat } from "./vmstat.js";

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
