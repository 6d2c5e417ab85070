import { collector } from "../../metrics/collector.js";
import { options } from "../../options/collector-options.js";
import { choiceRegex } from "../../options/filter-fields.js";
import { otel } from "./otel.js";

const netstatOptions = options({ fields: choiceRegex("protocol counters, named like Tcp_InSegs,") });
const parts = (): Promise<typeof import("./node.js")> => import("./node.js");

export const kernel = collector({
  name: "kernel",
  description: "Open files, connection tracking, OOM kills and TCP retransmits.",
  reserved: true,
  otel,
  aliases: [
    { name: "filefd", needs: "a reading", node: async () => (await parts()).filefd() },
    { name: "conntrack", needs: "points", node: async () => (await parts()).conntrack() },
    { name: "entropy", needs: "points", node: async () => (await parts()).entropy() },
    {
      name: "netstat",
      options: netstatOptions,
      needs: "a reading",
      node: async ({ host }) => (await parts()).netstat(host, host.settings(netstatOptions).fields),
    },
    { name: "sockstat", node: async () => (await parts()).sockstat() },
    { name: "softnet", needs: "a reading", node: async () => (await parts()).softnet() },
  ],
});
