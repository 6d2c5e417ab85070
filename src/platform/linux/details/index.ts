import type { DetailOptions, DetailReaders, Uname } from "../../details.js";
import type { Readers } from "../../platform.js";
import type { LinuxHost } from "../host.js";
import { readHostname, readOsRelease, seesHostRoot } from "../identity.js";
import { parseSnmp } from "../snmp.js";
import { clockSourcesReader } from "./clocksource.js";
import { parseConntrackEvents } from "./conntrack-events.js";
import { cpuPoliciesReader } from "./cpu-policies.js";
import { cpuPresenceReader, cpuThrottlesReader, parseCpuList } from "./cpu-states.js";
import { diskIdentitiesReader } from "./disk-identities.js";
import { LinkFolders } from "./link-folders.js";
import { linksReader, unhandledPacketsReader } from "./links.js";
import { parseSnmp6 } from "./snmp6.js";
import { socketsReader } from "./socket-counts.js";
import { parseSoftnet } from "./softnet.js";
import { threadStatesReader } from "./threads.js";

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
