import type { LinuxHost } from "../../host/linux.js";
import { derived } from "../../host/pass.js";
import { once, type Source, source } from "../../host/source.js";
import { CpuClock } from "./clock.js";
import type { CpuReading, CpuUtilization } from "./reading.js";
import { parseStat, TICKS_PER_SECOND } from "./stat.js";
import { coresReader } from "./topology.js";
import { cpuUtilizationReader } from "./utilization.js";

/** A copy of procfs moves on when it is copied again, not with this process's clock. */
const COPY_SLACK_SECONDS = 3600;

export const stat = once((host: LinuxHost) => host.requiredFile("stat", parseStat));

export const times = source<CpuReading>({
  linux(host) {
    const clock = new CpuClock(TICKS_PER_SECOND, host.files.live ? undefined : COPY_SLACK_SECONDS);
    return derived(stat(host), ({ cpus, complete }) => clock.advance(cpus, complete));
  },
  portable: async (host) => (await import("./portable.js")).timesOn(host),
});

export const utilization: Source<CpuUtilization> = once(async (host) => {
  // Without iowait, softirq and steal, the modes are not the whole of a CPU's time.
  if (host.platform === "portable" && host.os === "linux") return undefined;
  const reader = await times(host);
  return reader && cpuUtilizationReader(reader);
});

export const cores = source({
  linux: (host) => coresReader(host.files, stat(host)),
  portable: async (host) => (host.isBsd ? undefined : (await import("./portable-cores.js")).coresOn(host)),
});

export const activity = source({ linux: (host) => derived(stat(host), (all) => all.activity) });
