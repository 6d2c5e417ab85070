import type { LinuxHost } from "../../host/linux.js";
import { Scanner } from "../../host/scanner.js";
import { once } from "../../host/source.js";
import type { Protocols } from "./reading.js";

/** `net/sockstat` and `net/sockstat6`, whose lines are like `TCP: inuse 4 orphan 0 tw 2`. */
function parseSockstat(bytes: Buffer): Protocols {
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

export const sockstat = once((host: LinuxHost) => host.netFile("sockstat", parseSockstat));
export const sockstat6 = once((host: LinuxHost) => host.netFile("sockstat6", parseSockstat));
