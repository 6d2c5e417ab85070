import type { Reader } from "../../host/pass.js";
import { type Source, source } from "../../host/source.js";
import { mayBeClosed } from "../../host/things.js";
import type { RpcStats } from "./reading.js";

/** Both files are counters in memory, which a server that hangs does not hold up. */
function statsOf(side: "nfs" | "nfsd"): Source<RpcStats> {
  return source({
    linux(host) {
      const readers = new Map<string, Reader<RpcStats>>();
      return mayBeClosed(async (pass, fail) => {
        const path = `${await pass.read(host.netFolder)}/rpc/${side}`;
        const reader =
          readers.get(path) ??
          host.ifPresent(path, async () => (await import("./linux.js")).statsReader(host.files, path, side));
        readers.set(path, reader);
        return reader(pass, fail);
      });
    },
  });
}

export const client = statsOf("nfs");
export const server = statsOf("nfsd");
