import { type Area, counter, reading, upDownCounter } from "../../metrics/entry.js";

export const pressure: Area = {
  collector: "pressure",
  entries: [
    counter(
      "system.linux.pressure.stall_time",
      {
        unit: "s",
        help: "Time during which some tasks, or all that had work (full), were waiting for the resource.",
        extension: true,
        from: reading("pressure"),
        attributes: ["linux.pressure.resource", "linux.pressure.kind"],
      },
      (stalls, point) => {
        for (const { seconds, resource, kind } of stalls) point(seconds, resource, kind);
      },
    ),
  ],
};

const handles = { unit: "{file_descriptor}", extension: true, from: reading("fileDescriptors") };
const tracked = { unit: "{entry}", extension: true, from: reading("conntrack") };

export const kernel: Area = {
  collector: "kernel",
  entries: [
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
      { unit: "{process}", help: "Processes killed for lack of memory.", extension: true, from: reading("paging") },
      (host, point) => point(host.linux?.oomKills),
    ),
    counter(
      "system.linux.network.tcp.retransmits",
      { unit: "{segment}", help: "TCP segments that were sent again.", extension: true, from: reading("protocols") },
      (protocols, point) => {
        const segments = protocols.get("Tcp")?.get("RetransSegs");
        if (segments !== undefined && segments >= 0) point(segments);
      },
    ),
  ],
};
