// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-class-net
import type { Filter } from "../../filter/filter.js";
import type { SlowFiles } from "../../host/files.js";
import { type LinkFolder, linkFolders, numberOf } from "../../host/link-folders.js";
import type { LinuxHost } from "../../host/linux.js";
import { type Reader, reportTo } from "../../host/pass.js";
import { once } from "../../host/source.js";
import { errorType } from "../../support/errors.js";
import { pause } from "../../support/time.js";
import type { NetworkInterface } from "../network/reading.js";
import { bytesPerSecondOf, IFF_UP, type Link } from "./reading.js";
import { type ToldLink, toldLinks } from "./rtnetlink.js";

/** With fewer interfaces than this, their files cost no more than a dump. */
const DUMP_FROM = 8;

/** Signs of hardware, of a bond, bridge or VLAN on other interfaces, and of a tap: their speed can change at any time. */
const CHANGEABLE = /^(?:device|bonding|bridge|tun_flags|lower_.*)$/;

interface Known {
  readonly link: Link;
  /** A veth or the like, whose driver has one speed and one type. */
  readonly isPlain: boolean;
}

/** Netlink's dump, where that pays, and where it is of the interfaces that sysfs shows. */
const dumpReader = once((host: LinuxHost): Reader<ReadonlyMap<string, ToldLink>> => {
  const [folders, dump] = [linkFolders(host), toldLinks(host)];
  return async (pass) => {
    const listed = await pass.read(folders.list);
    const told = listed && listed.size >= DUMP_FROM && host.files.liveSysfs ? await pass.read(dump) : undefined;
    // A sysfs that is given by its path may be another namespace's, and then the newest interfaces differ.
    const newest = [...(told?.values() ?? [])].sort((a, b) => b.index - a.index).slice(0, DUMP_FROM);
    return newest.every(({ name, index }) => listed?.get(name)?.number("ifindex") === index) ? told : undefined;
  };
});

/**
 * An interface has 22 values, each in a file, and a host may have thousands of veths. Half of those values cannot
 * change on such an interface unless its state does too, so they are kept for as long as it runs in the same state.
 * Netlink tells the other half.
 */
export function linksReader(host: LinuxHost, filter: Filter): Reader<Link[]> {
  const [{ files }, folders, dump] = [host, linkFolders(host), dumpReader(host)];
  const known = new WeakMap<LinkFolder, Known>();

  async function complete(slow: SlowFiles, folder: LinkFolder, changeable: Link, isTold: boolean): Promise<Link> {
    const last = known.get(folder);
    const link = { ...last?.link, ...changeable };
    if (!isTold) link.address = await folder.slowText(slow, "address");
    const isKept = last?.isPlain === true && isRunning(link) && isSameState(last.link, link);
    if (!isKept && !isTold) await readState(slow, folder, link);
    if (!isKept) await readDependent(slow, folder, link);
    known.set(folder, { link, isPlain: isKept || !folder.entries().some((name) => CHANGEABLE.test(name)) });
    return link;
  }

  return async (pass, fail) => {
    const listed = await pass.read(folders.list);
    if (!listed) return undefined;
    const told = await pass.read(dump);
    const links = new Map<LinkFolder, Link>();
    for (const folder of listed.values()) {
      if (!filter.accepts(folder.name)) continue;
      const wait = pause();
      if (wait) await wait;
      try {
        const [ofDump, last] = [told?.get(folder.name), known.get(folder)?.link];
        // Under an old name, a new interface may be at another place.
        if (ofDump && last && ofDump.index !== last.index) folders.forget(folder);
        const link = ofDump
          ? { ...ofDump, flags: ofDump.flags ?? folder.number("flags"), duplex: last?.duplex }
          : readChangeable(folder, last);
        if (Number.isNaN(link.index) && Number.isNaN(link.mtu)) folders.forget(folder);
        else links.set(folder, link);
      } catch (error) {
        fail(error);
      }
    }
    // All as one thing, for they wait for the same locks: a driver that hangs holds up every interface.
    const completeAll = async (slow: SlowFiles): Promise<void> => {
      for (const [folder, link] of links) {
        const isTold = told?.has(folder.name) === true;
        links.set(folder, (await complete(slow, folder, link, isTold).catch(reportTo(fail))) ?? link);
      }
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

async function readState(slow: SlowFiles, folder: LinkFolder, link: Link): Promise<void> {
  link.parentIndex = folder.number("iflink");
  link.type = folder.number("type");
  link.carrierUps = folder.number("carrier_up_count");
  link.carrierDowns = folder.number("carrier_down_count");
  link.dormant = isSwitchedOff(link) ? undefined : folder.number("dormant");
  link.carrier = isSwitchedOff(link) ? undefined : numberOf(await folder.slowText(slow, "carrier"));
}

/** What netlink does not tell. */
async function readDependent(slow: SlowFiles, folder: LinkFolder, link: Link): Promise<void> {
  link.addressAssignType = folder.number("addr_assign_type");
  link.nameAssignType = folder.number("name_assign_type");
  link.deviceId = folder.number("dev_id");
  link.bytesPerSecond = isSwitchedOff(link)
    ? undefined
    : bytesPerSecondOf(numberOf(await folder.slowText(slow, "speed")));
  link.duplex = isSwitchedOff(link) ? undefined : await folder.slowText(slow, "duplex");
}

/** The one counter of netlink's that `net/dev` lacks. */
export function unhandledPacketsReader(
  host: LinuxHost,
  interfaces: Reader<NetworkInterface[]>,
): Reader<{ name: string; packets: number }[]> {
  const [folders, dump] = [linkFolders(host), dumpReader(host)];
  return async (pass) => {
    // Without the host's sysfs the other counters are still whole.
    const listed = await pass.read(folders.list).catch((error: unknown) => {
      if (errorType(error) !== "wrong_namespace") throw error;
    });
    const told = listed && (await pass.read(dump));
    const counts: { name: string; packets: number }[] = [];
    for (const { name } of (await pass.read(interfaces)) ?? []) {
      const wait = pause();
      if (wait) await wait;
      const folder = listed?.get(name);
      const packets = told?.get(name)?.unhandledPackets ?? folder?.number("statistics/rx_nohandler");
      if (packets !== undefined) counts.push({ name, packets });
    }
    return counts;
  };
}
