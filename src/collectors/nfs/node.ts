import type { Source } from "../../host/source.js";
import type { Entry } from "../../metrics/entry.js";
import { over, single } from "../../metrics/node.js";
import type { RpcStats } from "./reading.js";
import { client, server } from "./sources.js";

function common(prefix: string, from: Source<RpcStats>, transportLabel: string): Entry[] {
  return [
    over(from, [transportLabel])(`${prefix}_packets_total`, "Messages handled.", (stats, point) => {
      point(stats.udpPackets, "udp");
      point(stats.tcpPackets, "tcp");
    }),
    single(from)(`${prefix}_connections_total`, "TCP connections made.", (stats) => stats.connections),
    over(from, ["proto", "method"])(`${prefix}_requests_total`, "Calls, by version of NFS.", ({ calls }, point) => {
      for (const { count, version, method } of calls) if (method) point(count, version, method);
    }),
  ];
}

export function clientMetrics(): Entry[] {
  const define = single(client);
  return [
    ...common("node_nfs", client, "protocol"),
    define("node_nfs_rpcs_total", "RPCs sent.", (stats) => stats.rpcs),
    define("node_nfs_rpc_retransmissions_total", "RPCs sent again.", (stats) => stats.client?.retransmissions),
    define(
      "node_nfs_rpc_authentication_refreshes_total",
      "Times that an RPC's credentials were refreshed.",
      (stats) => stats.client?.authRefreshes,
    ),
  ];
}

export function serverMetrics(): Entry[] {
  const define = (name: string, help: string, value: (own: NonNullable<RpcStats["server"]>) => number | undefined) =>
    single(server)(`node_nfsd_${name}`, help, (stats) => stats.server && value(stats.server));
  return [
    ...common("node_nfsd", server, "proto"),
    single(server)("node_nfsd_server_rpcs_total", "Good RPCs received.", (stats) => stats.rpcs),
    over(server, ["error"])("node_nfsd_rpc_errors_total", "RPCs refused.", (stats, point) => {
      point(stats.server?.bad.format, "fmt");
      point(stats.server?.bad.auth, "auth");
      // With a capital I, as node_exporter spells it.
      point(stats.server?.bad.client, "cInt");
    }),
    define("reply_cache_hits_total", "Repeated requests that the reply cache answered.", (own) => own.replyCache.hit),
    define("reply_cache_misses_total", "Requests that the reply cache had not seen.", (own) => own.replyCache.miss),
    define("reply_cache_nocache_total", "Requests whose replies are not cached.", (own) => own.replyCache.nocache),
    define("file_handles_stale_total", "Requests with a stale file handle.", (own) => own.staleHandles),
    define("disk_bytes_read_total", "File data that clients read.", (own) => own.bytesRead),
    define("disk_bytes_written_total", "File data that clients wrote.", (own) => own.bytesWritten),
    define("server_threads", "Threads of the server.", (own) => own.threads),
    define("read_ahead_cache_size_blocks", "Entries that the read-ahead cache holds.", (own) => own.readAhead.size),
    define("read_ahead_cache_not_found_total", "Misses of the read-ahead cache.", (own) => own.readAhead.notFound),
  ];
}
