// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-class-net-statistics
import { type LinkFolder, linkFolders } from "../../host/link-folders.js";
import type { LinuxHost } from "../../host/linux.js";
import type { Reader } from "../../host/pass.js";
import { type Host, once, type Source, source } from "../../host/source.js";
import type { Entry } from "../../metrics/entry.js";
import { over, perDevice } from "../../metrics/node.js";
import { pause } from "../../support/time.js";
import { traffic } from "./sources.js";

export type PerInterface = <Item extends { name: string }>(
  from: Source<readonly Item[]>,
) => (name: string, help: string, value: (item: Item) => number | undefined) => Entry;

/** The counters that the kernel keeps, some of which `net/dev` adds together. */
const COUNTERS = {
  rx_bytes: "Bytes received.",
  rx_packets: "Packets received.",
  rx_errors: "Bad packets received.",
  rx_dropped: "Packets that were received, but not processed.",
  rx_missed_errors: "Packets that the device missed for want of buffers.",
  rx_fifo_errors: "Overruns of the receive buffer.",
  rx_over_errors: "Packets that overflowed the receiver.",
  rx_frame_errors: "Frames with a wrong alignment.",
  rx_length_errors: "Frames with a wrong length.",
  rx_crc_errors: "Frames with a wrong checksum.",
  rx_compressed: "Compressed packets received.",
  rx_nohandler: "Packets dropped because the interface was inactive.",
  multicast: "Multicast packets received.",
  tx_bytes: "Bytes sent.",
  tx_packets: "Packets sent.",
  tx_errors: "Packets that could not be sent.",
  tx_dropped: "Outgoing packets that were dropped.",
  tx_fifo_errors: "Underruns of the send buffer.",
  tx_carrier_errors: "Sends during which the carrier was lost.",
  tx_aborted_errors: "Sends that were given up.",
  tx_heartbeat_errors: "Sends that failed the heartbeat test of half-duplex Ethernet.",
  tx_window_errors: "Sends that a late collision spoiled.",
  tx_compressed: "Compressed packets sent.",
  collisions: "Collisions while sending.",
};

/** Reads something from the folder of each interface that is reported. */
function ofFolders<T>(host: LinuxHost, read: (folder: LinkFolder) => T | Promise<T>): Reader<T[]> {
  return async (pass) => {
    const folders = await pass.read(linkFolders(host).list);
    const items: T[] = [];
    for (const { name } of (await pass.read(traffic.linux(host))) ?? []) {
      await pause();
      const folder = folders?.get(name);
      if (folder) items.push(await read(folder));
    }
    return items;
  };
}

const statistics = source({
  linux: (host) =>
    ofFolders(host, async ({ name }) => {
      const read = (file: string) => host.files.integer(host.files.sys(`class/net/${name}/statistics/${file}`));
      return { name, counts: await Promise.all(Object.keys(COUNTERS).map(read)) };
    }),
});

/** Each of the kernel's counters under its own name. */
export function detailed(perInterface: PerInterface = perDevice): Entry[] {
  return Object.entries(COUNTERS).map(([file, help], at) => {
    const name = `node_network_${file.replace(/^rx/, "receive").replace(/^tx/, "transmit")}_total`;
    return perInterface(statistics)(name, help, ({ counts }) => counts[at]);
  });
}

const aliases = once((host: LinuxHost) => ofFolders(host, (folder) => [folder.name, folder.text("ifalias")] as const));

/** As `perDevice`, with each interface's alias in a second label. */
export const perAliasedDevice: PerInterface = (from) => {
  const withAliases = once(async (host: Host) => {
    const items = await from(host);
    if (!items) return undefined;
    const read = async (...[pass, fail]: Parameters<typeof items>) => {
      // Without the host's sysfs the counters are still whole.
      const found = host.platform === "linux" ? await pass.read(aliases(host)).catch(fail) : undefined;
      return { items: (await pass.read(items)) ?? [], aliasOf: new Map(found ?? []) };
    };
    return read;
  });
  return (name, help, value) =>
    over(withAliases, ["device", "ifalias"])(name, help, ({ items, aliasOf }, point) => {
      for (const item of items) point(value(item), item.name, aliasOf.get(item.name));
    });
};
