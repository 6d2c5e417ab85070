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

/** How many interfaces have their settings read on a scrape for no other reason than that it is their turn. */
const SETTINGS_PER_SCRAPE = 64;

interface Known {
  readonly link: Link;
  /** Hardware, or a bond, bridge or VLAN on other interfaces: its speed can change while its carrier stays. */
  readonly isBacked: boolean;
}

/**
 * An interface has 22 values, each in a file, and a host may have thousands of veths and taps. So the values are
 * read in three groups:
 *
 * - Its state, on every scrape.
 * - Its settings, which only a command changes. On every scrape too, except that on a host with many interfaces the
 *   plain virtual ones take turns for as long as they are up and their state stays the same.
 * - What changes only along with its state or its address, when that does.
 */
export function linksReader(folders: LinkFolders, filter: Filter): Reader<Link[]> {
  const known = new WeakMap<LinkFolder, Known>();
  let scrapes = 0;

  return async (pass) => {
    const listed = await pass.read(folders.list);
    if (!listed) return undefined;
    const wanted = [...listed.values()].filter(({ name }) => filter.accepts(name));
    const turns = Math.ceil(wanted.length / SETTINGS_PER_SCRAPE);
    const scrape = scrapes++;
    const links: Link[] = [];
    for (const [at, folder] of wanted.entries()) {
      const wait = pause();
      if (wait) await wait;
      const last = known.get(folder);
      const link = readState(folder, last?.link);
      if (Number.isNaN(link.index) && Number.isNaN(link.mtu)) {
        folders.forget(folder);
        continue;
      }
      // One interface is read whole, for the odd change that shows nowhere else, such as a new broadcast address.
      const kept = at === scrape % wanted.length ? undefined : last;
      const isQuiet = kept && !kept.isBacked && isRunning(link) && isSameState(kept.link, link);
      if (!isQuiet || at % turns === scrape % turns) readSettings(folder, link);

      const isSame = kept !== undefined && isSameState(kept.link, link);
      const isBacked = isSame
        ? kept.isBacked
        : folder.entries().some((name) => name === "device" || name.startsWith("lower_"));
      if (!isSame) await readDependent(folder, link);
      if (!isSame || isBacked) await readSpeed(folder, link);
      known.set(folder, { link, isBacked });
      links.push(link);
    }
    return links;
  };
}

function readState(folder: LinkFolder, last: Link | undefined): Link {
  return {
    ...last,
    name: folder.name,
    index: folder.number("ifindex"),
    operationalState: folder.text("operstate"),
    carrierChanges: folder.number("carrier_changes"),
    mtu: folder.number("mtu"),
  };
}

function readSettings(folder: LinkFolder, link: Link): void {
  link.flags = folder.number("flags");
  link.address = folder.text("address");
  link.alias = folder.text("ifalias");
  link.queueLength = folder.number("tx_queue_len");
  link.group = folder.number("netdev_group");
  link.mode = folder.number("link_mode");
}

/** Drivers that keep no state, such as tun, say "unknown" while they run. */
const isRunning = ({ operationalState: state }: Link): boolean => state === "up" || state === "unknown";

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
const isSwitchedOff = ({ flags = Number.NaN }: Link): boolean => flags >= 0 && (flags & IFF_UP) === 0;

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
