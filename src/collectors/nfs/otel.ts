// https://opentelemetry.io/docs/specs/semconv/nfs/nfs-metrics/
import type { Source } from "../../host/source.js";
import { counter, type Entry, upDownCounter } from "../../metrics/entry.js";
import type { RpcStats } from "./reading.js";
import { client, server } from "./sources.js";

function total(
  from: Source<RpcStats>,
  name: string,
  unit: string,
  help: string,
  value: (stats: RpcStats) => number | undefined,
): Entry {
  return counter(name, { unit, help, from }, (stats, point) => point(value(stats)));
}

function common(side: "client" | "server", from: Source<RpcStats>): Entry[] {
  const calls = (kind: "procedure" | "operation", key: string, help: string): Entry =>
    counter(
      `nfs.${side}.${kind}.count`,
      {
        unit: `{${kind}}`,
        help: `${help} Those never called have no series.`,
        from,
        attributes: ["onc_rpc.version", key],
      },
      (stats, point) => {
        for (const call of stats.calls)
          if (call.kind === kind && call.name && call.count > 0) point(call.count, call.version, call.name);
      },
    );
  return [
    counter(
      `nfs.${side}.net.count`,
      { unit: "{record}", help: `Messages that the ${side} has handled.`, from, attributes: ["network.transport"] },
      (stats, point) => {
        point(stats.tcpPackets, "tcp");
        point(stats.udpPackets, "udp");
      },
    ),
    total(
      from,
      `nfs.${side}.net.tcp.connection.accepted`,
      "{connection}",
      `TCP connections of the ${side}.`,
      (stats) => stats.connections,
    ),
    calls("procedure", "onc_rpc.procedure.name", "Calls of each procedure."),
    calls("operation", "nfs.operation.name", "Calls of each operation of NFSv4."),
  ];
}

export const clientOtel: readonly Entry[] = [
  ...common("client", client),
  total(client, "nfs.client.rpc.count", "{request}", "RPCs sent.", (stats) => stats.rpcs),
  total(
    client,
    "nfs.client.rpc.retransmit.count",
    "{retransmit}",
    "RPCs sent again.",
    (stats) => stats.client?.retransmissions,
  ),
  total(
    client,
    "nfs.client.rpc.authrefresh.count",
    "{authrefresh}",
    "Times that an RPC's credentials were refreshed.",
    (stats) => stats.client?.authRefreshes,
  ),
];

export const serverOtel: readonly Entry[] = [
  ...common("server", server),
  counter(
    "nfs.server.rpc.count",
    {
      unit: "{request}",
      help: "RPCs received. The good ones have no error type.",
      from: server,
      attributes: ["error.type"],
    },
    (stats, point) => {
      point(stats.rpcs, undefined);
      for (const [type, count] of Object.entries(stats.server?.bad ?? {})) point(count, type);
    },
  ),
  counter(
    "nfs.server.repcache.requests",
    {
      unit: "{request}",
      help: "Requests, by what the reply cache had for them.",
      from: server,
      attributes: ["nfs.server.repcache.status"],
    },
    (stats, point) => {
      for (const [status, count] of Object.entries(stats.server?.replyCache ?? {})) point(count, status);
    },
  ),
  total(
    server,
    "nfs.server.fh.stale.count",
    "{fh}",
    "Requests with a stale file handle.",
    (stats) => stats.server?.staleHandles,
  ),
  counter(
    "nfs.server.io",
    {
      unit: "By",
      help: "File data served. As the conventions have it, receive is what clients read, and transmit what they wrote.",
      from: server,
      attributes: ["network.io.direction"],
    },
    (stats, point) => {
      point(stats.server?.bytesRead, "receive");
      point(stats.server?.bytesWritten, "transmit");
    },
  ),
  upDownCounter(
    "nfs.server.thread.count",
    { unit: "{thread}", help: "Threads of the server.", from: server },
    (stats, point) => point(stats.server?.threads),
  ),
];
