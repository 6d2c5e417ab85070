// https://docs.kernel.org/networking/snmp_counter.html

import { Scanner } from "../../host/scanner.js";
import type { Protocols } from "./reading.js";

/** `net/snmp` and `net/netstat`: for each protocol a line of names, then a line of values. */
export function parseSnmp(bytes: Buffer): Protocols | undefined {
  const line = new Scanner(bytes);
  const protocols = new Map<string, Map<string, number>>();
  let header: { protocol: string; names: string[] } | undefined;
  while (line.nextLine()) {
    const protocol = line.key();
    if (protocol !== "" && protocol === header?.protocol) {
      const counters = protocols.get(protocol) ?? new Map<string, number>();
      const values = header.names.map(() => line.signed());
      // With more or fewer values than names, as in some sandboxes, nothing says which belongs to which.
      if (!Number.isNaN(values.at(-1)) && line.atLineEnd()) {
        for (const [at, name] of header.names.entries()) counters.set(name, values[at] as number);
      }
      protocols.set(protocol, counters);
      header = undefined;
    } else {
      header = { protocol, names: [] };
      for (let name = line.word(); name !== ""; name = line.word()) header.names.push(name);
    }
  }
  return protocols.size > 0 || bytes.length === 0 || header?.protocol ? protocols : undefined;
}
