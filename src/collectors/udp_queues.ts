import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { over } from "../metrics/node.js";
import { socketTables } from "./connections/tables.js";

const families = source({
  linux: (host) => async (pass) => {
    const { udp, udp6 } = socketTables(host);
    return { v4: await pass.read(udp), v6: await pass.read(udp6) };
  },
});

export const udpQueues = collector({
  name: "udp_queues",
  description: "Memory that UDP sockets hold for packets.",
  needs: "points",
  node: [
    over(families, ["queue", "ip"])(
      "node_udp_queues",
      "Bytes held for packets that wait to be sent (tx) or read (rx).",
      (tables, point) => {
        for (const [ip, table] of Object.entries(tables)) {
          point(table?.sendQueueBytes, "tx", ip);
          point(table?.receiveQueueBytes, "rx", ip);
        }
      },
    ),
  ],
});
