import type { LinuxHost } from "../../host/linux.js";
import type { Pass, Reader } from "../../host/pass.js";
import { ReadError } from "../../support/errors.js";
import type { Protocols } from "../kernel/reading.js";
import { sockstat, sockstat6 } from "../kernel/sockstat.js";
import type { Connections } from "./reading.js";
import { sockDiag } from "./sock-diag.js";
import { added, socketTables, tcpSockets } from "./tables.js";

type Totals = readonly [v4: Protocols | undefined, v6: Protocols | undefined];

export function connectionsReader(host: LinuxHost, maxSockets: number): Reader<Connections> {
  const { udp, udp6 } = socketTables(host);
  const [diag, tcpTable] = [sockDiag(host), tcpSockets(host)];
  const totalsOf = async (pass: Pass): Promise<Totals> => [
    await pass.read(sockstat(host)),
    await pass.read(sockstat6(host)),
  ];
  return async (pass) => {
    if (maxSockets > 0) refuseTooMany(await totalsOf(pass), maxSockets);
    // A kernel that answers by netlink is no sandbox's imitation, and its totals count the rows of its UDP tables.
    const told = await pass.read(diag);
    const total = told ? udpInUse(await totalsOf(pass)) : Number.NaN;
    if (total >= 0) return { tcp: told?.counts, udp: total };
    // Side by side: the kernel walks its whole hash table for each, however few sockets there are.
    const tables = [tcpTable, udp, udp6].map((table) => pass.read(table));
    await Promise.allSettled(tables);
    const [tcp, v4, v6] = await Promise.all(tables);
    return { tcp: tcp?.counts, udp: added(v4, v6)?.counts.reduce((sum, count) => sum + count) };
  };
}

function udpInUse([v4, v6]: Totals): number {
  return (v4?.get("UDP")?.get("inuse") ?? Number.NaN) + (v6 ? (v6.get("UDP6")?.get("inuse") ?? Number.NaN) : 0);
}

function refuseTooMany([v4, v6]: Totals, maxSockets: number): void {
  const count = (table: Protocols | undefined, protocol: string, name: string): number =>
    table?.get(protocol)?.get(name) || 0;
  const inUse =
    count(v4, "TCP", "inuse") + count(v4, "UDP", "inuse") + count(v6, "TCP6", "inuse") + count(v6, "UDP6", "inuse");
  // Where there is no sockstat6, "used" is the only figure that covers IPv6. It counts Unix sockets too.
  const sockets = Math.max(inUse, v6 ? 0 : count(v4, "sockets", "used")) + count(v4, "TCP", "tw");
  if (sockets > maxSockets) {
    throw new ReadError(
      "too_many_sockets",
      `${sockets} sockets, and --collector.connections.max-sockets is ${maxSockets}`,
    );
  }
}
