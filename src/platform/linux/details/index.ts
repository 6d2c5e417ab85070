import { cpuPresenceReader, cpuThrottlesReader, parseCpuList } from "../../../collectors/cpu/states.js";
import { cpuPoliciesReader } from "../../../collectors/cpufreq/policies.js";
import { diskIdentitiesReader } from "../../../collectors/disk/identities.js";
import { parseConntrackEvents } from "../../../collectors/kernel/conntrack-events.js";
import { parseSnmp } from "../../../collectors/kernel/snmp.js";
import { parseSnmp6 } from "../../../collectors/kernel/snmp6.js";
import { socketsReader } from "../../../collectors/kernel/socket-counts.js";
import { parseSoftnet } from "../../../collectors/kernel/softnet.js";
import { linksReader, unhandledPacketsReader } from "../../../collectors/netclass/linux.js";
import { threadStatesReader } from "../../../collectors/processes/threads.js";
import { clockSourcesReader } from "../../../collectors/time/clocksource.js";
import type { Readers } from "../../../host/host.js";
import { readHostname, readOsRelease, seesHostRoot } from "../../../host/identity.js";
import { LinkFolders } from "../../../host/link-folders.js";
import type { LinuxHost } from "../../../host/linux.js";
import type { DetailOptions, DetailReaders, Uname } from "../../details.js";

export function linuxDetailReaders(
  host: LinuxHost,
  { cpu, cpuFrequencies, disks, interfaces, processes }: Readers,
  ownUname: () => Uname,
  { links, udevFolder }: DetailOptions,
): DetailReaders {
  const { files } = host;
  const folders = new LinkFolders(host);
  return {
    clockSources: clockSourcesReader(files),
    uname: async () => {
      const own = ownUname();
      // A container shares the host's kernel, but has a name of its own.
      const nodename = (await readHostname(files).catch(() => undefined)) ?? own.nodename;
      return {
        ...own,
        nodename,
        domainname: await files.line(files.proc("sys/kernel/domainname")),
      };
    },
    osRelease: async () => (seesHostRoot(files) ? readOsRelease(files) : undefined),
    cpuThrottles: cpu && cpuThrottlesReader(files, cpu),
    cpuPresence: cpu && cpuPresenceReader(files, cpu),
    isolatedCpus: () => files.readIfPresent(files.sys("devices/system/cpu/isolated"), parseCpuList),
    cpuPolicies: cpuFrequencies && cpuPoliciesReader(files, cpuFrequencies),
    diskIdentities: disks && diskIdentitiesReader(files, disks, udevFolder ?? files.root("/run/udev/data")),
    links: linksReader(folders, links),
    unhandledPackets: interfaces && unhandledPacketsReader(folders, interfaces),
    extendedProtocols: host.netFile("netstat", parseSnmp),
    ipv6Protocols: host.netFile("snmp6", parseSnmp6),
    sockets: socketsReader(host),
    softnet: host.netFile("softnet_stat", parseSoftnet),
    conntrackEvents: async (pass) => {
      const table = await pass.read(host.conntrackTable);
      return table && parseConntrackEvents(table);
    },
    entropy: async () => ({
      availableBits: await files.integer(files.proc("sys/kernel/random/entropy_avail")),
      poolBits: await files.integer(files.proc("sys/kernel/random/poolsize")),
    }),
    threadStates: processes && threadStatesReader(files, processes),
  };
}
