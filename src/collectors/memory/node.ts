import { reading } from "../../metrics/entry.js";
import { keyed } from "../../metrics/keyed.js";
import type { NodeArea, NodeOptions } from "../../metrics/node.js";

export function meminfo(): NodeArea {
  const lines = keyed({
    from: reading("memory"),
    instrument: "gauge",
    describe: (suffix, key) => ({
      name: `node_memory_${key.replace(/\((.*)\)/, "_$1")}${suffix}`,
      help: `${key} in /proc/meminfo.`,
    }),
    observe({ linux }, line) {
      if (!linux) return;
      for (const [key, bytes] of linux.bytes) line("_bytes", key, bytes);
      for (const [key, count] of linux.counts) line("", key, count);
    },
  });
  return { collector: "memory", alias: "meminfo", entries: [], keyed: [lines], needs: "a reading" };
}

export function vmstat({ vmstatFields }: NodeOptions): NodeArea {
  const lines = keyed({
    from: reading("paging"),
    instrument: "unknown",
    describe: (_, key) =>
      vmstatFields.accepts(key) ? { name: `node_vmstat_${key}`, help: `${key} in /proc/vmstat.` } : undefined,
    observe({ linux }, line) {
      for (const [key, value] of linux?.allCounters() ?? []) line("", key, value);
    },
  });
  return { collector: "paging", alias: "vmstat", entries: [], keyed: [lines], needs: "a reading" };
}
