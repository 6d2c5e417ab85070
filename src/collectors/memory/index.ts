import { collector } from "../../metrics/collector.js";
import { keyed } from "../../metrics/keyed.js";
import { otel } from "./otel.js";
import { usage } from "./sources.js";

const lines = keyed({
  from: usage,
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

export const memory = collector({
  name: "memory",
  description: "Memory by state.",
  reserved: true,
  otel,
  aliases: [{ name: "meminfo", needs: "a reading", node: [lines] }],
});
