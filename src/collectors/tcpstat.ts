import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { over } from "../metrics/node.js";
import { TCP_STATES } from "./connections/reading.js";
import { tcpSockets } from "./connections/tables.js";

const SPELLINGS: Readonly<Record<string, string>> = {
  syn_received: "syn_recv",
  fin_wait_1: "fin_wait1",
  fin_wait_2: "fin_wait2",
  closed: "close",
};

export const tcpstat = collector({
  name: "tcpstat",
  description: "TCP sockets by state, and their queues.",
  onByDefault: false,
  needs: "a reading",
  node: [
    over(source({ linux: tcpSockets }), ["state"])(
      "node_tcp_connection_states",
      "TCP sockets in each state that has any, and the bytes in their queues.",
      ({ counts, sendQueueBytes, receiveQueueBytes }, point) => {
        for (const [at, state] of TCP_STATES.entries()) point(counts[at] || undefined, SPELLINGS[state] ?? state);
        point(receiveQueueBytes, "rx_queued_bytes");
        point(sendQueueBytes, "tx_queued_bytes");
      },
    ),
  ],
});
