// https://docs.kernel.org/networking/nf_conntrack-sysctl.html

import type { LinuxHost } from "../../host/linux.js";
import { isInHostNetwork } from "../../host/net-folder.js";
import { type Pass, type Reader, reportTo } from "../../host/pass.js";
import { firstLine } from "../../host/scanner.js";
import { once } from "../../host/source.js";
import { ClosedSource } from "../../support/errors.js";

/** The bytes of `net/stat/nf_conntrack`, of which two readers each want other columns. */
export const conntrackTable = once((host: LinuxHost) =>
  host.netFile("stat/nf_conntrack", (bytes) => Buffer.from(bytes)),
);

export function conntrackReader(host: LinuxHost): Reader<{ entries?: number; limit?: number }> {
  const { files, netFolder } = host;
  const sysctl = (name: string): Promise<number | undefined> => files.integer(files.proc(`sys/net/netfilter/${name}`));

  async function readEntries(pass: Pass, folder: string, isTracking: boolean): Promise<number | undefined> {
    const isInside = await isInHostNetwork(files, folder);
    const entries = isInside ? await sysctl("nf_conntrack_count") : undefined;
    const table = entries === undefined ? await pass.read(conntrackTable(host)) : undefined;
    // Ubuntu builds its kernels without CONFIG_NF_CONNTRACK_PROCFS.
    if (!table && !isInside && isTracking) {
      throw new ClosedSource(
        "wrong_namespace",
        `there is no ${folder}/stat/nf_conntrack, so the host's tracked connections can be counted only in its network`,
        "Run the exporter in the host's network: hostNetwork in the chart, --network=host under Docker.",
      );
    }
    return table ? parseEntries(table) : entries;
  }

  return async (pass, fail) => {
    const folder = (await pass.read(netFolder)) ?? "";
    // The limit is one for all namespaces; the count is each one's own.
    const limit = await sysctl("nf_conntrack_max").catch(reportTo(fail));
    return { limit, entries: await readEntries(pass, folder, limit !== undefined).catch(reportTo(fail)) };
  };
}

/** Each CPU's row repeats the namespace's count in its first column. */
function parseEntries(bytes: Buffer): number {
  const line = firstLine(bytes);
  return line.word() === "entries" && line.nextLine() ? line.hex() : Number.NaN;
}
