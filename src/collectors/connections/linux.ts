// https://docs.kernel.org/networking/proc_net_tcp.html

import type { HostFiles } from "../../host/files.js";
import type { LinuxHost } from "../../host/linux.js";
import type { Pass, Reader } from "../../host/pass.js";
import { Scanner } from "../../host/scanner.js";
import { ReadError } from "../../support/errors.js";
import type { Protocols } from "../kernel/reading.js";
import { sockstat, sockstat6 } from "../kernel/sockstat.js";
import { type Connections, TCP_STATES } from "./reading.js";

/** The kernel numbers its states from 1 in the order of `TCP_STATES`, and then has a second kind of syn_received. */
const STATE_INDEX = [undefined, ...TCP_STATES.keys(), TCP_STATES.indexOf("syn_received")];

export function connectionsReader(host: LinuxHost, maxSockets: number): Reader<Connections> {
  return async (pass) => {
    const folder = await pass.read(host.netFolder);
    if (maxSockets > 0) await refuseTooMany(host, pass, maxSockets);
    // Side by side: the kernel walks its whole hash table for each, however few sockets there are.
    const tables = ["tcp", "tcp6", "udp", "udp6"].map((name) => countTable(host.files, `${folder}/${name}`));
    await Promise.allSettled(tables);
    const [tcp, tcp6, udp, udp6] = await Promise.all(tables);
    return { tcp: added(tcp, tcp6), udp: added(udp, udp6)?.reduce((sum, count) => sum + count) };
  };
}

async function refuseTooMany(host: LinuxHost, pass: Pass, maxSockets: number): Promise<void> {
  const [v4, v6] = [await pass.read(sockstat(host)), await pass.read(sockstat6(host))];
  const count = (table: Protocols | undefined, protocol: string, name: string): number =>
    table?.get(protocol)?.get(name) || 0;
  const inUse =
    count(v4, "TCP", "inuse") + count(v4, "UDP", "inuse") + count(v6, "TCP6", "inuse") + count(v6, "UDP6", "inuse");
  // Where there is no sockstat6, "used" is the only figure that covers IPv6. It counts Unix sockets too.
  const sockets = Math.max(inUse, v6 ? 0 : count(v4, "sockets", "used")) + count(v4, "TCP", "tw");
  if (sockets > maxSockets) {
    throw new ReadError(
      "too_many_sockets",
      `${sockets} sockets, and --collector.connections.max-sockets is ${maxSockets}`,
    );
  }
}

async function countTable(files: HostFiles, path: string): Promise<number[] | undefined> {
  const counts = TCP_STATES.map(() => 0);
  let lines = 0;
  let understood = false;
  const exists = await files.scan(path, (bytes) => {
    understood ||= lines === 0 && bytes.includes("local_address");
    const line = new Scanner(bytes);
    for (; line.nextLine(); lines++) {
      line.skip(3);
      const index = STATE_INDEX[line.hex()];
      if (index === undefined) continue;
      counts[index] = (counts[index] as number) + 1;
      understood = true;
    }
  });
  if (lines > 0 && !understood) throw new ReadError("parse_error", `${path} does not have the expected format`);
  return exists && lines > 0 ? counts : undefined;
}

function added(v4: number[] | undefined, v6: number[] | undefined): number[] | undefined {
  return v4 && v6 ? v4.map((count, state) => count + (v6[state] as number)) : (v4 ?? v6);
}
