import type { Filter } from "../../filter/filter.js";
import { type Commands, noData } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import { netstatReader } from "./portable-netstat.js";
import type { NetworkInterface } from "./reading.js";

export function interfacesOn({ os, commands }: PortableHost, filter: Filter): Reader<NetworkInterface[]> {
  if (os === "windows" || os === "linux") return interfacesReader(commands, filter);
  // Without -W, FreeBSD cuts names to five characters.
  return netstatReader(commands, filter, { darwin: "-ibdn", freebsd: "-ibdnW", openbsd: "-ibn", netbsd: "-ibn" }[os]);
}

function interfacesReader(commands: Commands, filter: Filter): Reader<NetworkInterface[]> {
  return async () => {
    const all = await commands.watch(async () => (await import("systeminformation/network-stats")).networkStats("*"));
    // An interface without counters, such as Windows's loopback, comes as zeros without a state.
    const measured = all.filter((stats) => stats.operstate !== "");
    if (measured.length === 0) throw noData("the query for network counters");
    return [...new Map(measured.map((stats) => [stats.iface, stats])).values()]
      .filter((stats) => filter.accepts(stats.iface))
      .map((stats) => ({
        name: stats.iface,
        receivedBytes: stats.rx_bytes,
        transmittedBytes: stats.tx_bytes,
        receivedPackets: stats.rx_packets,
        transmittedPackets: stats.tx_packets,
        receiveErrors: stats.rx_errors,
        transmitErrors: stats.tx_errors,
        receiveDrops: stats.rx_dropped,
        transmitDrops: stats.tx_dropped,
      }));
  };
}
