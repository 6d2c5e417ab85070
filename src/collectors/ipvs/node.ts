import { source } from "../../host/source.js";
import type { Entry } from "../../metrics/entry.js";
import { over, single } from "../../metrics/node.js";
import { backendsReader, parseTotals } from "./linux.js";

/** In the order of the kernel's columns. */
const TOTALS = [
  ["connections", "Connections that have been balanced."],
  ["incoming_packets", "Packets from clients."],
  ["outgoing_packets", "Packets to clients."],
  ["incoming_bytes", "Bytes from clients."],
  ["outgoing_bytes", "Bytes to clients."],
] as const;

const OF_BACKENDS = [
  ["connections_active", "active", "Established connections to the backend."],
  ["connections_inactive", "inactive", "Connections to the backend in any other state."],
  ["weight", "weight", "The backend's weight among those of its service."],
] as const;

const totals = source({ linux: (host) => host.netFile("ip_vs_stats", parseTotals) });

export function ipvs(labels: readonly string[]): Entry[] {
  const backends = source({ linux: (host) => backendsReader(host, totals.linux(host), labels) });
  return [
    ...TOTALS.map(([name, help], at) => single(totals)(`node_ipvs_${name}_total`, help, (all) => all[at])),
    ...OF_BACKENDS.map(([name, field, help]) =>
      over(backends, labels)(`node_ipvs_backend_${name}`, help, (all, point) => {
        for (const backend of all) point(backend[field], ...backend.labels);
      }),
    ),
  ];
}
