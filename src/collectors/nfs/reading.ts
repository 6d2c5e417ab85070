type Count = number | undefined;

export interface CallCount {
  readonly version: number;
  /** An operation is a part of version 4's procedure COMPOUND. */
  readonly kind: "procedure" | "operation";
  /** The protocol's name, if it is a call of its own. */
  readonly name: string | undefined;
  /** node_exporter's name, if it has a series for the call. */
  readonly method: string | undefined;
  readonly count: number;
}

export interface RpcStats {
  readonly udpPackets: Count;
  readonly tcpPackets: Count;
  readonly connections: Count;
  /** For the server, the good ones. */
  readonly rpcs: Count;
  readonly calls: readonly CallCount[];
  readonly client?: { readonly retransmissions: Count; readonly authRefreshes: Count };
  readonly server?: {
    readonly bad: { readonly format: Count; readonly auth: Count; readonly client: Count };
    readonly replyCache: { readonly hit: Count; readonly miss: Count; readonly nocache: Count };
    readonly staleHandles: Count;
    readonly bytesRead: Count;
    readonly bytesWritten: Count;
    readonly threads: Count;
    /** The cache is gone since Linux 5.4, which gives 0 for both. */
    readonly readAhead: { readonly size: Count; readonly notFound: Count };
  };
}
