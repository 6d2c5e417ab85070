export const TCP_STATES = [
  "established",
  "syn_sent",
  "syn_received",
  "fin_wait_1",
  "fin_wait_2",
  "time_wait",
  "closed",
  "close_wait",
  "last_ack",
  "listen",
  "closing",
] as const;

export interface Connections {
  /** One count for each of `TCP_STATES`, in that order. */
  tcp?: readonly number[];
  udp?: number;
}

/** The kernel numbers its states from 1 in the order of `TCP_STATES`, and then has a second kind of syn_received. */
export const STATE_INDEX = [undefined, ...TCP_STATES.keys(), TCP_STATES.indexOf("syn_received")];

/** Sums over one of Linux's lists of sockets. */
export interface SocketTable {
  /** One for each of `TCP_STATES`, which UDP borrows. */
  counts: number[];
  sendQueueBytes: number;
  receiveQueueBytes: number;
}

export const emptyTable = (): SocketTable => ({
  counts: TCP_STATES.map(() => 0),
  sendQueueBytes: 0,
  receiveQueueBytes: 0,
});
