// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-class-net
import type { Filter } from "../../../filter/filter.js";
import { errorType } from "../../../support/errors.js";
import { pause } from "../../../support/time.js";
import type { Details, Link } from "../../details.js";
import type { Reader } from "../../pass.js";
import type { NetworkInterface } from "../../readings.js";
import { type LinkFolder, type LinkFolders, numberOf } from "./link-folders.js";

const IFF_UP = 0x1;
const BYTES_PER_MEGABIT = 125_000;
/** "Unknown", as drivers that keep the speed in 16 or in 32 unsigned bits spell -1. */
const UNKNOWN_SPEEDS = [2 ** 16 - 1, 2 ** 32 - 1];

interface Known {
  readonly link: Link;
  /** Hardware, or a bond, bridge or VLAN on other interfaces: its speed can change while its carrier stays. */
  readonly speedVaries: boolean;
}

/**
 * An interface has 22 values, each in a file. Ten can change by themselves, and are read on every scrape. The others
 * change along with one of those, and are read when it does.
 */
export function linksReader(folders: LinkFolders, filter: Filter): Reader<Link[]> {
  const known = new WeakMap<LinkFolder, Known>();
  let scrapes = 0;

  return async (pass) => {
    const listed = await pass.read(folders.list);
    if (!listed) return undefined;
    const wanted = [...listed.values()].filter(({ name }) => filter.accepts(name));
    // One interface is read whole on each scrape, for the odd change that shows nowhere else, such as a new broadcast address.
    const inTurn = wanted[scrapes++ % wanted.length];
    const links: Link[] = [];
    for (const folder of wanted) {
      const wait = pause();
      if (wait) await wait;
      const last = known.get(folder);
      const link = readChanging(folder, last?.link);
      if (Number.isNaN(link.index) && Number.isNaN(link.mtu)) {
        folders.forget(folder);
        continue;
      }
      const isSame = last !== undefined && folder !== inTurn && isSameState(last.link, link);
      const speedVaries = isSame
        ? last.speedVaries
        : folder.entries().some((name) => name === "device" || name.startsWith("lower_"));
      if (!isSame) await readDependent(folder, link);
      if (!isSame || speedVaries) await readSpeed(folder, link);
      known.set(folder, { link, speedVaries });
      links.push(link);
    }
    return links;
  };
}

function readChanging(folder: LinkFolder, last: Link | undefined): Link {
  return {
    name: folder.name,
    index: folder.number("ifindex"),
    flags: folder.number("flags"),
    operationalState: folder.text("operstate"),
    carrierChanges: folder.number("carrier_changes"),
    mtu: folder.number("mtu"),
    address: folder.text("address"),
    alias: folder.text("ifalias"),
    queueLength: folder.number("tx_queue_len"),
    group: folder.number("netdev_group"),
    mode: folder.number("link_mode"),
    broadcast: last?.broadcast,
    addressAssignType: last?.addressAssignType,
    nameAssignType: last?.nameAssignType,
    deviceId: last?.deviceId,
    parentIndex: last?.parentIndex,
    type: last?.type,
    dormant: last?.dormant,
    carrier: last?.carrier,
    carrierUps: last?.carrierUps,
    carrierDowns: last?.carrierDowns,
    bytesPerSecond: last?.bytesPerSecond,
    duplex: last?.duplex,
  };
}

/** Never where a value is unknown, as the count of carrier changes is before Linux 3.15. */
function isSameState(before: Link, now: Link): boolean {
  return (
    before.index === now.index &&
    before.flags === now.flags &&
    before.carrierChanges === now.carrierChanges &&
    before.operationalState === now.operationalState &&
    before.address === now.address
  );
}

/** The kernel refuses to tell the carrier, dormancy, speed and duplex of an interface that is switched off. */
const isSwitchedOff = ({ flags }: Link): boolean => flags >= 0 && (flags & IFF_UP) === 0;

async function readDependent(folder: LinkFolder, link: Link): Promise<void> {
  link.broadcast = folder.text("broadcast");
  link.addressAssignType = folder.number("addr_assign_type");
  link.nameAssignType = folder.number("name_assign_type");
  link.deviceId = folder.number("dev_id");
  link.parentIndex = folder.number("iflink");
  link.type = folder.number("type");
  link.carrierUps = folder.number("carrier_up_count");
  link.carrierDowns = folder.number("carrier_down_count");
  link.dormant = isSwitchedOff(link) ? undefined : folder.number("dormant");
  link.carrier = isSwitchedOff(link) ? undefined : numberOf(await folder.slowText("carrier"));
}

async function readSpeed(folder: LinkFolder, link: Link): Promise<void> {
  const megabits = isSwitchedOff(link) ? Number.NaN : numberOf(await folder.slowText("speed"));
  link.bytesPerSecond = megabits >= 0 && !UNKNOWN_SPEEDS.includes(megabits) ? megabits * BYTES_PER_MEGABIT : undefined;
  link.duplex = isSwitchedOff(link) ? undefined : await folder.slowText("duplex");
}

/** The one counter of netlink's that `net/dev` lacks. */
export function unhandledPacketsReader(
  folders: LinkFolders,
  interfaces: Reader<NetworkInterface[]>,
): Reader<Details["unhandledPackets"]> {
  return async (pass) => {
    // Without the host's sysfs the other counters are still whole.
    const listed = await pass.read(folders.list).catch((error: unknown) => {
      if (errorType(error) !== "wrong_namespace") throw error;
    });
    const counts: Details["unhandledPackets"] = [];
    for (const { name } of (await pass.read(interfaces)) ?? []) {
      const wait = pause();
      if (wait) await wait;
      const folder = listed?.get(name);
      if (folder) counts.push({ name, packets: folder.number("statistics/rx_nohandler") });
    }
    return counts;
  };
}
