import type { Filter } from "../../filter/filter.js";
import { noData } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import { numberOf, type PowerShell } from "../../host/portable-powershell.js";
import type { NetworkInterface } from "./reading.js";

const packets = (way: string): string[] => ["Unicast", "Multicast", "Broadcast"].map((cast) => `${way}${cast}Packets`);

/** The properties of MSFT_NetAdapterStatisticsSettingData that each counter is the sum of. */
const COUNTERS = {
  receivedBytes: ["ReceivedBytes"],
  transmittedBytes: ["SentBytes"],
  receivedPackets: packets("Received"),
  transmittedPackets: packets("Sent"),
  receiveErrors: ["ReceivedPacketErrors"],
  transmitErrors: ["OutboundPacketErrors"],
  receiveDrops: ["ReceivedDiscardedPackets"],
  transmitDrops: ["OutboundDiscardedPackets"],
} satisfies Partial<Record<keyof NetworkInterface, string[]>>;

/** An adapter that fails costs no other. */
const QUERY = `Get-NetAdapterStatistics -ErrorAction SilentlyContinue | Select-Object Name,${Object.values(COUNTERS).flat().join(",")}`;

/** One query for all adapters, where systeminformation makes one for each. */
export function adaptersReader(powerShell: PowerShell, filter: Filter): Reader<NetworkInterface[]> {
  return async () => {
    const rows = await powerShell.query(QUERY);
    if (rows.length === 0) throw noData("Get-NetAdapterStatistics");
    return [...new Map(rows.map((row) => [row.Name, row]))].flatMap(([name, row]) => {
      if (typeof name !== "string" || !filter.accepts(name)) return [];
      const sum = (properties: string[]): number => properties.reduce((total, key) => total + numberOf(row[key]), 0);
      return { name, ...Object.fromEntries(Object.entries(COUNTERS).map(([counter, keys]) => [counter, sum(keys)])) };
    });
  };
}
