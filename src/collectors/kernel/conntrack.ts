// https://docs.kernel.org/networking/nf_conntrack-sysctl.html

import type { LinuxHost } from "../../host/linux.js";
import { isInHostNetwork } from "../../host/net-folder.js";
import type { Reader } from "../../host/pass.js";
import { firstLine } from "../../host/scanner.js";
import type { Readings } from "../../platform/readings.js";

export function conntrackReader({ files, netFolder, conntrackTable }: LinuxHost): Reader<Readings["conntrack"]> {
  const sysctl = (name: string): Promise<number | undefined> => files.integer(files.proc(`sys/net/netfilter/${name}`));

  return async (pass) => {
    // The limit is one for all namespaces; the count is each one's own.
    const limit = await sysctl("nf_conntrack_max");
    const folder = (await pass.read(netFolder)) ?? "";
    const entries = (await isInHostNetwork(files, folder)) ? await sysctl("nf_conntrack_count") : undefined;
    const table = entries === undefined ? await pass.read(conntrackTable) : undefined;
    return { limit, entries: table ? parseEntries(table) : entries };
  };
}

/** Each CPU's row repeats the namespace's count in its first column. */
function parseEntries(bytes: Buffer): number {
  const line = firstLine(bytes);
  return line.word() === "entries" && line.nextLine() ? line.hex() : Number.NaN;
}
