import { source } from "../../host/source.js";
import type { Context } from "../../metrics/collector.js";
import type { Entry } from "../../metrics/entry.js";
import { perDevice } from "../../metrics/node.js";
import { unhandledPacketsReader } from "../netclass/linux.js";
import { netdevOptions, traffic } from "./sources.js";
import type { PerInterface } from "./statistics.js";

const unhandledPackets = source({ linux: (host) => unhandledPacketsReader(host, traffic.linux(host)) });

export async function netdev({ host }: Context): Promise<Entry[]> {
  const { address_info, enable_detailed_metrics, label_ifalias, netlink } = host.settings(netdevOptions);
  const perInterface = label_ifalias ? (await import("./statistics.js")).perAliasedDevice : perDevice;
  const addresses = address_info ? [(await import("./addresses.js")).addressInfo(host)] : [];
  if (!enable_detailed_metrics) return [...summed(perInterface), ...addresses];
  if (netlink && host.platform === "linux")
    return [...(await import("./statistics.js")).detailed(perInterface), ...addresses];
  // Without the kernel's own counters, node_exporter only spells these names out.
  const spelledOut = (name: string): string => name.replace("_errs_", "_errors_").replace("_drop_", "_dropped_");
  return [...summed(perInterface).map((entry) => ({ ...entry, name: spelledOut(entry.name) })), ...addresses];
}

/** The columns of `net/dev`. */
function summed(perInterface: PerInterface): Entry[] {
  const metric = perInterface(traffic);
  const unhandled = perInterface(unhandledPackets);
  return [
    metric("node_network_receive_bytes_total", "Bytes received.", (one) => one.receivedBytes),
    metric("node_network_receive_packets_total", "Packets received.", (one) => one.receivedPackets),
    metric("node_network_receive_errs_total", "Bad packets received.", (one) => one.receiveErrors),
    metric(
      "node_network_receive_drop_total",
      "Incoming packets that were dropped or missed.",
      (one) => one.receiveDrops,
    ),
    metric("node_network_receive_fifo_total", "Overruns of the receive buffer.", (one) => one.linux?.receiveFifo),
    metric(
      "node_network_receive_frame_total",
      "Frames with a wrong length, alignment or checksum.",
      (one) => one.linux?.receiveFrame,
    ),
    metric(
      "node_network_receive_compressed_total",
      "Compressed packets received.",
      (one) => one.linux?.receiveCompressed,
    ),
    metric("node_network_receive_multicast_total", "Multicast packets received.", (one) => one.linux?.receiveMulticast),
    unhandled(
      "node_network_receive_nohandler_total",
      "Packets dropped because the interface was inactive.",
      (one) => one.packets,
    ),
    metric("node_network_transmit_bytes_total", "Bytes sent.", (one) => one.transmittedBytes),
    metric("node_network_transmit_packets_total", "Packets sent.", (one) => one.transmittedPackets),
    metric("node_network_transmit_errs_total", "Packets that could not be sent.", (one) => one.transmitErrors),
    metric("node_network_transmit_drop_total", "Outgoing packets that were dropped.", (one) => one.transmitDrops),
    metric("node_network_transmit_fifo_total", "Underruns of the send buffer.", (one) => one.linux?.transmitFifo),
    metric("node_network_transmit_colls_total", "Collisions while sending.", (one) => one.linux?.transmitCollisions),
    metric(
      "node_network_transmit_carrier_total",
      "Sends that a fault of the link spoiled.",
      (one) => one.linux?.transmitCarrier,
    ),
    metric(
      "node_network_transmit_compressed_total",
      "Compressed packets sent.",
      (one) => one.linux?.transmitCompressed,
    ),
  ];
}
