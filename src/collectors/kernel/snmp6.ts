import { Scanner } from "../../host/scanner.js";
import type { Protocols } from "./reading.js";

/** `net/snmp6`, whose lines are like `Udp6InErrors 3`: the protocol's name ends at its 6. */
export function parseSnmp6(bytes: Buffer): Protocols {
  const line = new Scanner(bytes);
  const protocols = new Map<string, Map<string, number>>();
  while (line.nextLine()) {
    const key = line.word();
    const protocol = key.slice(0, key.indexOf("6") + 1);
    if (protocol === "") continue;
    const counters = protocols.get(protocol) ?? new Map<string, number>();
    protocols.set(protocol, counters.set(key.slice(protocol.length), line.integer()));
  }
  return protocols;
}
