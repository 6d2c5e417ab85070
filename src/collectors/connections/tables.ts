// https://docs.kernel.org/networking/proc_net_tcp.html

import type { HostFiles } from "../../host/files.js";
import type { LinuxHost } from "../../host/linux.js";
import type { Reader } from "../../host/pass.js";
import { Scanner } from "../../host/scanner.js";
import { once } from "../../host/source.js";
import { ReadError } from "../../support/errors.js";
import { emptyTable, type SocketTable, STATE_INDEX } from "./reading.js";
import { sockDiag } from "./sock-diag.js";

type Name = "tcp" | "tcp6" | "udp" | "udp6";

/** The readers of the kernel's lists of sockets, which several collectors share. */
export const socketTables = once((host: LinuxHost): Readonly<Record<Name, Reader<SocketTable>>> => {
  const table =
    (name: Name): Reader<SocketTable> =>
    async (pass) =>
      readTable(host.files, `${await pass.read(host.netFolder)}/${name}`);
  return { tcp: table("tcp"), tcp6: table("tcp6"), udp: table("udp"), udp6: table("udp6") };
});

export const tcpSockets = once((host: LinuxHost): Reader<SocketTable> => {
  const { tcp, tcp6 } = socketTables(host);
  const diag = sockDiag(host);
  return async (pass) => {
    const told = await pass.read(diag);
    if (told) return told;
    const tables = [pass.read(tcp), pass.read(tcp6)] as const;
    await Promise.allSettled(tables);
    return added(...(await Promise.all(tables)));
  };
});

async function readTable(files: HostFiles, path: string): Promise<SocketTable | undefined> {
  const table = emptyTable();
  let lines = 0;
  let understood = false;
  const exists = await files.scan(path, (bytes) => {
    understood ||= lines === 0 && bytes.includes("local_address");
    const line = new Scanner(bytes);
    for (; line.nextLine(); lines++) {
      line.skip(3);
      const index = STATE_INDEX[line.hex()];
      if (index === undefined) continue;
      table.counts[index] = (table.counts[index] as number) + 1;
      table.sendQueueBytes += line.hexToColon();
      table.receiveQueueBytes += line.hex();
      understood = true;
    }
  });
  if (lines > 0 && !understood) throw new ReadError("parse_error", `${path} does not have the expected format`);
  return exists && lines > 0 ? table : undefined;
}

/** Both families together, or the one that the host has. */
export function added(v4: SocketTable | undefined, v6: SocketTable | undefined): SocketTable | undefined {
  if (!v4 || !v6) return v4 ?? v6;
  return {
    counts: v4.counts.map((count, state) => count + (v6.counts[state] as number)),
    sendQueueBytes: v4.sendQueueBytes + v6.sendQueueBytes,
    receiveQueueBytes: v4.receiveQueueBytes + v6.receiveQueueBytes,
  };
}
