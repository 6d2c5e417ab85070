// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-class-net
import type { Filter } from "../../filter/filter.js";
import type { HostFiles, SlowFiles } from "../../host/files.js";
import { type LinkFolder, type LinkFolders, numberOf } from "../../host/link-folders.js";
import { type Reader, reportTo } from "../../host/pass.js";
import { errorType } from "../../support/errors.js";
import { pause } from "../../support/time.js";
import type { NetworkInterface } from "../network/reading.js";
import { bytesPerSecondOf, type Link } from "./reading.js";

const IFF_UP = 0x1;

/** Signs of hardware, of a bond, bridge or VLAN on other interfaces, and of a tap: their speed can change at any time. */
const CHANGEABLE = /^(?:device|bonding|bridge|tun_flags|lower_.*)$/;

interface Known {
  readonly link: Link;
  /** A veth or the like, whose driver has one speed and one type. */
  readonly isPlain: boolean;
}

/**
 * An interface has 22 values, each in a file, and a host may have thousands of veths. Half of those values cannot
 * change on such an interface unless its state does too, so they are kept for as long as it runs in the same state.
 */
export function linksReader(files: HostFiles, folders: LinkFolders, filter: Filter): Reader<Link[]> {
  const known = new WeakMap<LinkFolder, Known>();

  async function complete(slow: SlowFiles, folder: LinkFolder, changeable: Link): Promise<Link> {
    const last = known.get(folder);
    const link = { ...last?.link, ...changeable, address: await folder.slowText(slow, "address") };
    const isKept = last?.isPlain === true && isRunning(link) && isSameState(last.link, link);
    if (!isKept) await readDependent(slow, folder, link);
    known.set(folder, { link, isPlain: isKept || !folder.entries().some((name) => CHANGEABLE.test(name)) });
    return link;
  }

  return async (pass, fail) => {
    const listed = await pass.read(folders.list);
    if (!listed) return undefined;
    const links = new Map<LinkFolder, Link>();
    for (const folder of listed.values()) {
      if (!filter.accepts(folder.name)) continue;
      const wait = pause();
      if (wait) await wait;
      try {
        const link = readChangeable(folder, known.get(folder)?.link);
        if (Number.isNaN(link.index) && Number.isNaN(link.mtu)) folders.forget(folder);
        else links.set(folder, link);
      } catch (error) {
        fail(error);
      }
    }
    // All as one thing, for they wait for the same locks: a driver that hangs holds up every interface.
    const completeAll = async (slow: SlowFiles): Promise<void> => {
      for (const [folder, link] of links)
        links.set(folder, (await complete(slow, folder, link).catch(reportTo(fail))) ?? link);
    };
    await files.offLoop(pass, "the kernel's network lock", completeAll).catch(fail);
    return [...links.values()];
  };
}

function readChangeable(folder: LinkFolder, last: Link | undefined): Link {
  // These two are labels. While they cannot be read, the series stays what it was.
  const link = { address: last?.address, duplex: last?.duplex } as Link;
  link.name = folder.name;
  link.index = folder.number("ifindex");
  link.operationalState = folder.text("operstate");
  link.carrierChanges = folder.number("carrier_changes");
  link.flags = folder.number("flags");
  link.mtu = folder.number("mtu");
  link.broadcast = folder.text("broadcast");
  link.alias = folder.text("ifalias");
  link.queueLength = folder.number("tx_queue_len");
  link.group = folder.number("netdev_group");
  link.mode = folder.number("link_mode");
  return link;
}

/** Drivers that keep no state, such as the loopback's, say "unknown" while they run. */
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

async function readDependent(slow: SlowFiles, folder: LinkFolder, link: Link): Promise<void> {
  link.addressAssignType = folder.number("addr_assign_type");
  link.nameAssignType = folder.number("name_assign_type");
  link.deviceId = folder.number("dev_id");
  link.parentIndex = folder.number("iflink");
  link.type = folder.number("type");
  link.carrierUps = folder.number("carrier_up_count");
  link.carrierDowns = folder.number("carrier_down_count");
  link.dormant = isSwitchedOff(link) ? undefined : folder.number("dormant");
  link.carrier = isSwitchedOff(link) ? undefined : numberOf(await folder.slowText(slow, "carrier"));
  link.bytesPerSecond = isSwitchedOff(link)
    ? undefined
    : bytesPerSecondOf(numberOf(await folder.slowText(slow, "speed")));
  link.duplex = isSwitchedOff(link) ? undefined : await folder.slowText(slow, "duplex");
}

/** The one counter of netlink's that `net/dev` lacks. */
export function unhandledPacketsReader(
  folders: LinkFolders,
  interfaces: Reader<NetworkInterface[]>,
): Reader<{ name: string; packets: number }[]> {
  return async (pass) => {
    // Without the host's sysfs the other counters are still whole.
    const listed = await pass.read(folders.list).catch((error: unknown) => {
      if (errorType(error) !== "wrong_namespace") throw error;
    });
    const counts: { name: string; packets: number }[] = [];
    for (const { name } of (await pass.read(interfaces)) ?? []) {
      const wait = pause();
      if (wait) await wait;
      const folder = listed?.get(name);
      if (folder) counts.push({ name, packets: folder.number("statistics/rx_nohandler") });
    }
    return counts;
  };
}
