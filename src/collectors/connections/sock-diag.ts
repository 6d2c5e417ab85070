// https://man7.org/linux/man-pages/man7/sock_diag.7.html
import type { LinuxHost } from "../../host/linux.js";
import { Netlink } from "../../host/netlink.js";
import type { Reader } from "../../host/pass.js";
import { once } from "../../host/source.js";
import { emptyTable, type SocketTable, STATE_INDEX } from "./reading.js";

const NETLINK_SOCK_DIAG = 4;
/** The older kind of request. It alone walks the kernel's table once for both families. */
const TCPDIAG_GETSOCK = 18;
const TCP_LISTEN = 10;
/** States 1 to 11, as the files have them. Those after these would add sockets that are only bound. */
const STATES = 0xffe;
/** Of `struct inet_diag_req`, in words. */
const [REQUEST_WORDS, STATES_WORD] = [15, 13];
/** Of `struct inet_diag_msg`. */
const [STATE_BYTE, RECEIVE_QUEUE_WORD, SEND_QUEUE_WORD] = [1, 14, 15];

/** The same sums as `net/tcp` and `net/tcp6` give, without the text. Nothing where netlink cannot tell them. */
export const sockDiag = once((host: LinuxHost): Reader<SocketTable> => {
  const request = new Uint32Array(REQUEST_WORDS);
  request[STATES_WORD] = STATES;
  const netlink = new Netlink(host, { protocol: NETLINK_SOCK_DIAG, type: TCPDIAG_GETSOCK, request });

  return async (pass) => {
    const table = emptyTable();
    const isWhole = await netlink.each(pass, ({ bytes, words }, start) => {
      const state = bytes[start + STATE_BYTE] as number;
      const index = STATE_INDEX[state];
      if (index === undefined) return;
      table.counts[index] = (table.counts[index] as number) + 1;
      table.receiveQueueBytes += words[start / 4 + RECEIVE_QUEUE_WORD] as number;
      // For a listener this is the limit of its backlog.
      if (state !== TCP_LISTEN) table.sendQueueBytes += words[start / 4 + SEND_QUEUE_WORD] as number;
    });
    return isWhole ? table : undefined;
  };
});
