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
