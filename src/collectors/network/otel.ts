import type { Entry } from "../../metrics/entry.js";
import { counter } from "../../metrics/entry.js";
import { traffic as from } from "./sources.js";

const BY_DIRECTION = ["network.interface.name", "network.io.direction"] as const;

export const otel: readonly Entry[] = [
  counter(
    "system.network.io",
    { unit: "By", help: "Bytes that the interface has received and sent.", from, attributes: BY_DIRECTION },
    (interfaces, point) => {
      for (const { name, receivedBytes, transmittedBytes } of interfaces) {
        point(receivedBytes, name, "receive");
        point(transmittedBytes, name, "transmit");
      }
    },
  ),
  counter(
    "system.network.packets",
    {
      unit: "{packet}",
      help: "Packets that the interface has received and sent.",
      from,
      // The conventions name the interface differently on this one metric.
      attributes: ["system.device", "network.io.direction"],
      in144: { name: "system.network.packet.count" },
    },
    (interfaces, point) => {
      for (const { name, receivedPackets, transmittedPackets } of interfaces) {
        point(receivedPackets, name, "receive");
        point(transmittedPackets, name, "transmit");
      }
    },
  ),
  counter(
    "system.network.errors",
    {
      unit: "{error}",
      help: "Packets that were received damaged or could not be sent.",
      from,
      attributes: BY_DIRECTION,
    },
    (interfaces, point) => {
      for (const { name, receiveErrors, transmitErrors } of interfaces) {
        point(receiveErrors, name, "receive");
        point(transmitErrors, name, "transmit");
      }
    },
  ),
  counter(
    "system.network.dropped",
    {
      unit: "{packet}",
      help: "Intact packets that were discarded.",
      from,
      attributes: BY_DIRECTION,
      in144: { name: "system.network.packet.dropped" },
    },
    (interfaces, point) => {
      for (const { name, receiveDrops, transmitDrops } of interfaces) {
        point(receiveDrops, name, "receive");
        point(transmitDrops, name, "transmit");
      }
    },
  ),
];
