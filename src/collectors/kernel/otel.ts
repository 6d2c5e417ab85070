import type { Entry } from "../../metrics/entry.js";
import { counter, upDownCounter } from "../../metrics/entry.js";
import { vmstat } from "../paging/sources.js";
import { fileDescriptors, protocols, trackedConnections } from "./sources.js";

const handles = { unit: "{file_descriptor}", extension: true, from: fileDescriptors };
const tracked = { unit: "{entry}", extension: true, from: trackedConnections };

export const otel: readonly Entry[] = [
  upDownCounter(
    "system.linux.file_descriptor.usage",
    { ...handles, help: "Open files of all processes." },
    (files, point) => point(files.allocated),
  ),
  upDownCounter(
    "system.linux.file_descriptor.limit",
    { ...handles, help: "Most files that all processes together can have open." },
    (files, point) => point(files.limit),
  ),
  upDownCounter(
    "system.linux.network.conntrack.usage",
    { ...tracked, help: "Entries in the connection tracking table." },
    (table, point) => point(table.entries),
  ),
  upDownCounter(
    "system.linux.network.conntrack.limit",
    { ...tracked, help: "Most entries that the connection tracking table can hold." },
    (table, point) => point(table.limit),
  ),
  counter(
    "system.linux.memory.oom_kills",
    { unit: "{process}", help: "Processes killed for lack of memory.", extension: true, from: vmstat },
    (host, point) => point(host.linux?.oomKills),
  ),
  counter(
    "system.linux.network.tcp.retransmits",
    { unit: "{segment}", help: "TCP segments that were sent again.", extension: true, from: protocols },
    (all, point) => {
      const segments = all.get("Tcp")?.get("RetransSegs");
      if (segments !== undefined && segments >= 0) point(segments);
    },
  ),
];
