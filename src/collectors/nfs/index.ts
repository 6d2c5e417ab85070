import { collector } from "../../metrics/collector.js";
import { clientOtel, serverOtel } from "./otel.js";

export const nfs = collector({
  name: "nfs",
  description: "Calls of the kernel's NFS client.",
  otel: clientOtel,
  needs: "a reading",
  node: async () => (await import("./node.js")).clientMetrics(),
});

export const nfsd = collector({
  name: "nfsd",
  description: "Calls, threads and reply cache of the kernel's NFS server.",
  otel: serverOtel,
  needs: "a reading",
  node: async () => (await import("./node.js")).serverMetrics(),
});
