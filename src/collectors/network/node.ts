import { reading } from "../../metrics/entry.js";
import { detail, type NodeArea, type NodeOptions, over, perDevice } from "../../metrics/node.js";

const IFF_UP = 0x1;

export function netdev(options: NodeOptions): NodeArea {
  const metric = perDevice(reading("interfaces"));
  const unhandled = perDevice(detail(options, "unhandledPackets"));
  return {
    collector: "network",
    alias: "netdev",
    entries: [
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
      metric(
        "node_network_receive_multicast_total",
        "Multicast packets received.",
        (one) => one.linux?.receiveMulticast,
      ),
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
    ],
  };
}

function adminState(flags = Number.NaN): string {
  if (Number.isNaN(flags)) return "unknown";
  return flags & IFF_UP ? "up" : "down";
}

export function netclass(options: NodeOptions): NodeArea {
  const links = detail(options, "links");
  const metric = perDevice(links);
  const info = over(links, ["device", "address", "broadcast", "duplex", "operstate", "adminstate", "ifalias"]);
  return {
    collector: "netclass",
    alias: "netclass",
    needs: "a reading",
    entries: [
      info("node_network_info", "The interface's addresses and states.", (all, point) => {
        for (const { name, address, broadcast, duplex, operationalState, flags, alias } of all)
          point(1, name, address, broadcast, duplex, operationalState, adminState(flags), alias);
      }),
      metric("node_network_up", "1 if the operational state is up, else 0.", ({ operationalState: state }) =>
        state ? Number(state === "up") : undefined,
      ),
      metric("node_network_carrier", "1 if the link has a signal, else 0.", (link) => link.carrier),
      metric(
        "node_network_carrier_changes_total",
        "Times that the signal came or went.",
        (link) => link.carrierChanges,
      ),
      metric("node_network_carrier_up_changes_total", "Times that the signal came.", (link) => link.carrierUps),
      metric("node_network_carrier_down_changes_total", "Times that the signal went.", (link) => link.carrierDowns),
      metric("node_network_dormant", "1 while the link waits for an event such as a login.", (link) => link.dormant),
      metric("node_network_speed_bytes", "Speed of the link, in bytes a second.", (link) => link.bytesPerSecond),
      metric("node_network_mtu_bytes", "Size of the largest packet.", (link) => link.mtu),
      metric("node_network_transmit_queue_length", "Packets that the send queue can hold.", (link) => link.queueLength),
      metric("node_network_flags", "The IFF_* bits of the interface.", (link) => link.flags),
      metric("node_network_iface_id", "Index of the interface.", (link) => link.index),
      metric("node_network_iface_link", "Index of its parent or peer, else its own.", (link) => link.parentIndex),
      metric(
        "node_network_iface_link_mode",
        "1 if a program decides when the link is up, else 0.",
        (link) => link.mode,
      ),
      metric("node_network_device_id", "Tells apart interfaces that share an address.", (link) => link.deviceId),
      metric("node_network_net_dev_group", "Number of the interface's group.", (link) => link.group),
      metric("node_network_protocol_type", "The ARPHRD_* type of the link; 1 is Ethernet.", (link) => link.type),
      metric(
        "node_network_address_assign_type",
        "Origin of the address: 0 permanent, 1 random, 2 borrowed, 3 set.",
        (link) => link.addressAssignType,
      ),
      metric(
        "node_network_name_assign_type",
        "Origin of the name: 1 counted, 2 predictable, 3 chosen, 4 renamed.",
        (link) => link.nameAssignType,
      ),
    ],
  };
}
