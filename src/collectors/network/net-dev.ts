// https://docs.kernel.org/networking/statistics.html#procfs

import { Scanner } from "../../host/scanner.js";
import type { NetworkInterface } from "./reading.js";

export function parseNetDev(bytes: Buffer, accepts: (name: string) => boolean): NetworkInterface[] | undefined {
  const line = new Scanner(bytes);
  // The kernel makes this file up a page at a time, and can list an interface twice when others come and go meanwhile.
  const interfaces = new Map<string, NetworkInterface>();
  let understood = bytes.length === 0;
  while (line.nextLine()) {
    const name = line.key();
    if (name === "") continue;
    if (!accepts(name)) {
      understood = true;
      continue;
    }
    const receivedBytes = line.integer();
    const receivedPackets = line.integer();
    const receiveErrors = line.integer();
    const receiveDrops = line.integer();
    const receiveFifo = line.integer();
    const receiveFrame = line.integer();
    const receiveCompressed = line.integer();
    const receiveMulticast = line.integer();
    const counters = {
      name,
      receivedBytes,
      receivedPackets,
      receiveErrors,
      receiveDrops,
      transmittedBytes: line.integer(),
      transmittedPackets: line.integer(),
      transmitErrors: line.integer(),
      transmitDrops: line.integer(),
      linux: {
        receiveFifo,
        receiveFrame,
        receiveCompressed,
        receiveMulticast,
        transmitFifo: line.integer(),
        transmitCollisions: line.integer(),
        transmitCarrier: line.integer(),
        transmitCompressed: line.integer(),
      },
    };
    // With a column missing there is no telling which of the others have shifted.
    if (!Number.isNaN(counters.linux.transmitCompressed)) interfaces.set(name, counters);
  }
  return understood || interfaces.size > 0 || bytes.includes("Inter-|") ? [...interfaces.values()] : undefined;
}
