import os from "node:os";
import { readHostname, seesHostRoot } from "../host/identity.js";
import type { Reader } from "../host/pass.js";
import { type Host, once } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { over } from "../metrics/node.js";

interface Uname {
  sysname: string;
  release: string;
  version: string;
  machine: string;
  nodename: string;
  domainname?: string | undefined;
}

const names = once((host: Host): Reader<Uname> => {
  const kernel = { sysname: os.type(), release: os.release(), version: os.version(), machine: os.machine() };
  if (host.platform !== "linux") return async () => ({ ...kernel, nodename: os.hostname() });
  const { files } = host;
  return async () => ({
    ...kernel,
    // A container shares the host's kernel, but has a name of its own. Talos and Bottlerocket have no etc/hostname.
    nodename: (seesHostRoot(files) && (await readHostname(files).catch(() => ""))) || host.givenName || os.hostname(),
    domainname: await files.line(files.proc("sys/kernel/domainname")),
  });
});

const info = over(names, ["sysname", "release", "version", "machine", "nodename", "domainname"]);

export const uname = collector({
  name: "uname",
  description: "The kernel's name and version.",
  reserved: true,
  node: [
    info("node_uname_info", "The kernel, and the host's name.", (host, point) =>
      point(1, host.sysname, host.release, host.version, host.machine, host.nodename, host.domainname),
    ),
  ],
});
