import { Scanner } from "../../host/scanner.js";
import type { Protocols } from "../../platform/readings.js";

/** `net/sockstat` and `net/sockstat6`, whose lines are like `TCP: inuse 4 orphan 0 tw 2`. */
export function parseSockstat(bytes: Buffer): Protocols {
  const line = new Scanner(bytes);
  const protocols = new Map<string, Map<string, number>>();
  while (line.nextLine()) {
    const protocol = line.key();
    const counts = new Map<string, number>();
    for (let name = line.word(); name !== ""; name = line.word()) counts.set(name, line.integer());
    if (protocol !== "") protocols.set(protocol, counts);
  }
  return protocols;
}
