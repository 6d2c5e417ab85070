import { source } from "../../host/source.js";
import type { Entry } from "../../metrics/entry.js";
import { over, perDevice } from "../../metrics/node.js";
import { linksReader } from "./linux.js";
import { linkFilter } from "./options.js";
import { IFF_UP } from "./reading.js";

const links = source({ linux: (host) => linksReader(host, linkFilter(host)) });

function adminState(flags = Number.NaN): string {
  if (Number.isNaN(flags)) return "unknown";
  return flags & IFF_UP ? "up" : "down";
}

export function netclass(): Entry[] {
  const metric = perDevice(links);
  const info = over(links, ["device", "address", "broadcast", "duplex", "operstate", "adminstate", "ifalias"]);
  return [
    info("node_network_info", "The interface's addresses and states.", (all, point) => {
      for (const { name, address, broadcast, duplex, operationalState, flags, alias } of all)
        point(1, name, address, broadcast, duplex, operationalState, adminState(flags), alias);
    }),
    metric("node_network_up", "1 if the operational state is up, else 0.", ({ operationalState: state }) =>
      state ? Number(state === "up") : undefined,
    ),
    metric("node_network_carrier", "1 if the link has a signal, else 0.", (link) => link.carrier),
    metric("node_network_carrier_changes_total", "Times that the signal came or went.", (link) => link.carrierChanges),
    metric("node_network_carrier_up_changes_total", "Times that the signal came.", (link) => link.carrierUps),
    metric("node_network_carrier_down_changes_total", "Times that the signal went.", (link) => link.carrierDowns),
    metric("node_network_dormant", "1 while the link waits for an event such as a login.", (link) => link.dormant),
    metric("node_network_speed_bytes", "Speed of the link, in bytes a second.", (link) => link.bytesPerSecond),
    metric("node_network_mtu_bytes", "Size of the largest packet.", (link) => link.mtu),
    metric("node_network_transmit_queue_length", "Packets that the send queue can hold.", (link) => link.queueLength),
    metric("node_network_flags", "The IFF_* bits of the interface.", (link) => link.flags),
    metric("node_network_iface_id", "Index of the interface.", (link) => link.index),
    metric("node_network_iface_link", "Index of its parent or peer, else its own.", (link) => link.parentIndex),
    metric("node_network_iface_link_mode", "1 if a program decides when the link is up, else 0.", (link) => link.mode),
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
  ];
}
