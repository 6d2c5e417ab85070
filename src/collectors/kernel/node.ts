import { derived, reportTo } from "../../host/pass.js";
import { type Host, type Source, source } from "../../host/source.js";
import type { Discovered } from "../../metrics/collector.js";
import type { Entry } from "../../metrics/entry.js";
import { keyed, type Line } from "../../metrics/keyed.js";
import { each, single } from "../../metrics/node.js";
import type { KeyedRules } from "../../options/filter-fields.js";
import { conntrackTable } from "./conntrack.js";
import { parseConntrackEvents } from "./conntrack-events.js";
import type { Protocols } from "./reading.js";
import { parseSnmp } from "./snmp.js";
import { parseSnmp6 } from "./snmp6.js";
import { socketsReader } from "./socket-counts.js";
import { parseSoftnet } from "./softnet.js";
import { fileDescriptors, protocols, trackedConnections } from "./sources.js";

const extendedProtocols = source({ linux: (host) => host.netFile("netstat", parseSnmp) });
const ipv6Protocols = source({ linux: (host) => host.netFile("snmp6", parseSnmp6) });
const sockets = source({ linux: socketsReader });
const softnetCpus = source({ linux: (host) => host.netFile("softnet_stat", parseSoftnet) });
const conntrackEvents = source({ linux: (host) => derived(conntrackTable(host), parseConntrackEvents) });
const entropyPool = source({
  linux:
    ({ files }) =>
    async (_, fail) => ({
      availableBits: await files.integer(files.proc("sys/kernel/random/entropy_avail")).catch(reportTo(fail)),
      poolBits: await files.integer(files.proc("sys/kernel/random/poolsize")).catch(reportTo(fail)),
    }),
});

function eachCounter(all: Protocols, line: Line): void {
  for (const [protocol, counters] of all) for (const [key, value] of counters) line(protocol, key, value);
}

/** Of the network stack's counters, named like `Tcp_InSegs`, those that node_exporter serves unless told otherwise. */
const PROTOCOL_COUNTERS = [
  /_InErr(?:or)?s$/,
  /^Ip_Forwarding$/,
  /^Ip(?:6|Ext)_(?:In|Out)Octets$/,
  /^Icmp6?_(?:In|Out)Msgs$/,
  /^Tcp_(?:(?:Active|Passive)Opens|(?:In|Out|Retrans)Segs|OutRsts|CurrEstab)$/,
  /^TcpExt_(?:Listen|Syncookies|TCP(?:SynRetrans|Timeouts|OFOQueue|RcvQDrop)$)/,
  /^Udp6?_(?:(?:In|Out)Datagrams|(?:Rcv|Snd)bufErrors|NoPorts)$/,
];

export function netstat(host: Host, rules: KeyedRules): Discovered[] {
  const fields = host.filter(rules, (name) => !PROTOCOL_COUNTERS.some((pattern) => pattern.test(name)));
  const counters = (from: Source<Protocols>): Discovered =>
    keyed({
      from,
      instrument: "unknown",
      describe: (protocol, key) =>
        fields.accepts(`${protocol}_${key}`)
          ? { name: `node_netstat_${protocol}_${key}`, help: `${key} among the kernel's figures for ${protocol}.` }
          : undefined,
      observe: eachCounter,
    });
  return [protocols, extendedProtocols, ipv6Protocols].map(counters);
}

export function sockstat(): Discovered[] {
  const counts = keyed({
    from: sockets,
    instrument: "gauge",
    describe: (protocol, key) => ({
      name: `node_sockstat_${protocol}_${key}`,
      help:
        key === "mem_bytes" ? `Memory that ${protocol} sockets hold.` : `"${key}" in the ${protocol} line of sockstat.`,
    }),
    observe: eachCounter,
  });
  return [counts];
}

export function softnet(): Entry[] {
  const metric = each(softnetCpus, "cpu", ({ cpu }) => cpu);
  return [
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
  ];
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

export function conntrack(): Entry[] {
  const table = single(trackedConnections);
  const events = single(conntrackEvents);
  return [
    table("node_nf_conntrack_entries", "Connections that are being tracked.", ({ entries }) => entries),
    table("node_nf_conntrack_entries_limit", "Most connections that can be tracked.", ({ limit }) => limit),
    ...Object.entries(CONNTRACK_EVENTS).map(([key, help]) =>
      events(`node_nf_conntrack_stat_${key}`, help, (sums) => sums.get(key)),
    ),
  ];
}

export function filefd(): Entry[] {
  const metric = single(fileDescriptors);
  return [
    metric("node_filefd_allocated", "Open files on the host.", ({ allocated }) => allocated),
    metric("node_filefd_maximum", "Most files that can be open on the host.", ({ limit }) => limit),
  ];
}

export function entropy(): Entry[] {
  const metric = single(entropyPool);
  return [
    metric("node_entropy_available_bits", "Entropy in the kernel's pool.", (pool) => pool.availableBits),
    metric("node_entropy_pool_size_bits", "Entropy that the pool can hold.", (pool) => pool.poolBits),
  ];
}
