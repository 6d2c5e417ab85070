// net/sunrpc/stats.c and fs/nfsd/stats.c of the kernel
import { type FigureRows, parseFigureRows } from "../../host/figure-rows.js";
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import {
  type Call,
  CLIENT_OPERATIONS_4,
  PROCEDURES_2,
  PROCEDURES_3,
  PROCEDURES_4,
  SERVER_OPERATIONS_4,
} from "./calls.js";
import type { CallCount, RpcStats } from "./reading.js";

/** A line of calls begins with their number. A call that is newer than our names is left out. */
function counted(row: readonly number[] = [], version: number, kind: CallCount["kind"], names: readonly Call[]) {
  if (row[0] !== row.length - 1) return [];
  return names
    .slice(0, row[0])
    .map(({ name, method }, at): CallCount => ({ version, kind, name, method, count: row[at + 1] as number }));
}

function common(rows: FigureRows): RpcStats {
  const [, udpPackets, tcpPackets, connections] = rows.get("net") ?? [];
  const calls = [
    ...counted(rows.get("proc2"), 2, "procedure", PROCEDURES_2),
    ...counted(rows.get("proc3"), 3, "procedure", PROCEDURES_3),
  ];
  return { udpPackets, tcpPackets, connections, rpcs: rows.get("rpc")?.[0], calls };
}

function clientStats(rows: FigureRows): RpcStats {
  const stats = common(rows);
  const [, retransmissions, authRefreshes] = rows.get("rpc") ?? [];
  const calls = [...stats.calls, ...counted(rows.get("proc4"), 4, "operation", CLIENT_OPERATIONS_4)];
  return { ...stats, calls, client: { retransmissions, authRefreshes } };
}

function serverStats(rows: FigureRows): RpcStats {
  const stats = common(rows);
  const [, , format, auth, client] = rows.get("rpc") ?? [];
  const [hit, miss, nocache] = rows.get("rc") ?? [];
  const [bytesRead, bytesWritten] = rows.get("io") ?? [];
  const readAhead = rows.get("ra");
  const calls: CallCount[] = [
    // node_exporter has NULL only for the client.
    ...stats.calls.map((call) => (call.name === "NULL" ? { ...call, method: undefined } : call)),
    ...counted(rows.get("proc4"), 4, "procedure", PROCEDURES_4),
    ...counted(rows.get("proc4ops"), 4, "operation", SERVER_OPERATIONS_4),
    // Since Linux 6.6: those of the GETATTRs that met a write delegation.
    ...(rows.get("wdeleg_getattr") ?? [])
      .slice(0, 1)
      .map((count) => ({ version: 4, kind: "operation" as const, name: undefined, method: "WdelegGetattr", count })),
  ];
  return {
    ...stats,
    calls,
    server: {
      bad: { format, auth, client },
      replyCache: { hit, miss, nocache },
      staleHandles: rows.get("fh")?.[0],
      bytesRead,
      bytesWritten,
      threads: rows.get("th")?.[0],
      readAhead: { size: readAhead?.[0], notFound: readAhead?.[11] },
    },
  };
}

export function statsReader(files: HostFiles, path: string, side: "nfs" | "nfsd"): Reader<RpcStats> {
  return async () => {
    const rows = await files.readIfPresent(path, parseFigureRows);
    return rows && (side === "nfs" ? clientStats : serverStats)(rows);
  };
}
