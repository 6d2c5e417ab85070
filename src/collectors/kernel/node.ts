import { reading, type Source } from "../../metrics/entry.js";
import { type KeyedSet, keyed, type Line } from "../../metrics/keyed.js";
import { detail, each, type NodeArea, type NodeOptions, single } from "../../metrics/node.js";
import type { Protocols } from "../../platform/readings.js";

function eachCounter(protocols: Protocols, line: Line): void {
  for (const [protocol, counters] of protocols) for (const [key, value] of counters) line(protocol, key, value);
}

export function netstat(options: NodeOptions): NodeArea {
  const counters = (from: Source<Protocols>): KeyedSet =>
    keyed({
      from,
      instrument: "unknown",
      describe: (protocol, key) =>
        options.netstatFields.accepts(`${protocol}_${key}`)
          ? { name: `node_netstat_${protocol}_${key}`, help: `${key} among the kernel's figures for ${protocol}.` }
          : undefined,
      observe: eachCounter,
    });
  const sources = [reading("protocols"), detail(options, "extendedProtocols"), detail(options, "ipv6Protocols")];
  return { collector: "kernel", alias: "netstat", entries: [], keyed: sources.map(counters), needs: "a reading" };
}

export function sockstat(options: NodeOptions): NodeArea {
  const counts = keyed({
    from: detail(options, "sockets"),
    instrument: "gauge",
    describe: (protocol, key) => ({
      name: `node_sockstat_${protocol}_${key}`,
      help:
        key === "mem_bytes" ? `Memory that ${protocol} sockets hold.` : `"${key}" in the ${protocol} line of sockstat.`,
    }),
    observe: eachCounter,
  });
  return { collector: "kernel", alias: "sockstat", entries: [], keyed: [counts] };
}

export function softnet(options: NodeOptions): NodeArea {
  const metric = each(detail(options, "softnet"), "cpu", ({ cpu }) => cpu);
  return {
    collector: "kernel",
    alias: "softnet",
    needs: "a reading",
    entries: [
      metric("node_softnet_processed_total", "Incoming packets that the CPU has handled.", (cpu) => cpu.processed),
      metric("node_softnet_dropped_total", "Packets dropped because the backlog was full.", (cpu) => cpu.dropped),
      metric(
        "node_softnet_times_squeezed_total",
        "Times that the budget ran out with packets left.",
        (cpu) => cpu.squeezed,
      ),
      metric("node_softnet_cpu_collision_total", "Times that another CPU held a send lock.", (cpu) => cpu.collisions),
      metric("node_softnet_received_rps_total", "Times that another CPU steered packets here.", (cpu) => cpu.steered),
      metric("node_softnet_flow_limit_count_total", "Packets dropped by the flow limit.", (cpu) => cpu.flowLimited),
      metric("node_softnet_backlog_len", "Packets that wait in the backlog.", (cpu) => cpu.backlog),
    ],
  };
}

const CONNTRACK_EVENTS = {
  found: "Lookups that found an entry.",
  invalid: "Packets that could not be tracked.",
  ignore: "Packets that were already tracked.",
  insert: "Entries added.",
  insert_failed: "Entries that could not be added.",
  drop: "Packets dropped because tracking failed.",
  early_drop: "Entries evicted from a full table.",
  search_restart: "Lookups that had to start again.",
};

export function conntrack(options: NodeOptions): NodeArea {
  const table = single(reading("conntrack"));
  const events = single(detail(options, "conntrackEvents"));
  return {
    collector: "kernel",
    alias: "conntrack",
    needs: "points",
    entries: [
      table("node_nf_conntrack_entries", "Connections that are being tracked.", ({ entries }) => entries),
      table("node_nf_conntrack_entries_limit", "Most connections that can be tracked.", ({ limit }) => limit),
      ...Object.entries(CONNTRACK_EVENTS).map(([key, help]) =>
        events(`node_nf_conntrack_stat_${key}`, help, (sums) => sums.get(key)),
      ),
    ],
  };
}
