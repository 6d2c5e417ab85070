import type { Filter } from "../../filter/filter.js";
import { type Commands, noData } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import { powerShellOf } from "../../host/portable-powershell.js";
import { netstatReader } from "./portable-netstat.js";
import { adaptersReader } from "./portable-windows.js";
import type { NetworkInterface } from "./reading.js";

/** Without -W, FreeBSD cuts names to five characters, and so does NetBSD without -v. */
const NETSTAT_FLAGS = { darwin: "-ibdn", freebsd: "-ibdnW", openbsd: "-ibn", netbsd: "-ibnv" };

export function interfacesOn(host: PortableHost, filter: Filter): Reader<NetworkInterface[]> {
  if (host.os === "windows") return adaptersReader(powerShellOf(host), filter);
  if (host.os === "linux") return interfacesReader(host.commands, filter);
  return netstatReader(host.commands, filter, NETSTAT_FLAGS[host.os]);
}

function interfacesReader(commands: Commands, filter: Filter): Reader<NetworkInterface[]> {
  return async () => {
    const all = await commands.watch(async () => (await import("systeminformation/network-stats")).networkStats("*"));
    // An interface without counters comes as zeros without a state.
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
