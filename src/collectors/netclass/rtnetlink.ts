// https://docs.kernel.org/networking/netlink_spec/rt-link.html
import type { LinuxHost } from "../../host/linux.js";
import { type Batch, eachAttribute, Netlink } from "../../host/netlink.js";
import { halfOf, type Reader } from "../../host/pass.js";
import { once } from "../../host/source.js";
import { inTurn } from "../../host/waiting-calls.js";
import { ReadError } from "../../support/errors.js";
import { hostText } from "../../support/text.js";
import { within } from "../../support/time.js";
import { IFF_UP, type Link } from "./reading.js";

const [NETLINK_ROUTE, RTM_GETLINK] = [0, 18];
/** Of `struct ifinfomsg`. */
const HEADER_BYTES = 16;

const IFLA = {
  address: 1,
  broadcast: 2,
  name: 3,
  mtu: 4,
  link: 5,
  queueLength: 13,
  state: 16,
  mode: 17,
  alias: 20,
  counters: 23,
  group: 27,
  promiscuity: 30,
  carrier: 33,
  carrierChanges: 35,
  carrierUps: 47,
  carrierDowns: 48,
  allMulticast: 61,
} as const;
/** `rx_nohandler` in `struct rtnl_link_stats64`. */
const UNHANDLED_AT = 23 * 8;

const STATES = ["unknown", "notpresent", "down", "lowerlayerdown", "testing", "dormant", "up"];
const [IFF_RUNNING, IFF_PROMISC, IFF_ALLMULTI, IFF_LOWER_UP, IFF_DORMANT] = [0x40, 0x100, 0x200, 0x10000, 0x20000];
/** Netlink adds the link's state to the flags, and has the other two only if a user set them. sysfs does neither. */
const NOT_AS_IN_SYSFS = IFF_RUNNING | IFF_LOWER_UP | IFF_DORMANT | IFF_PROMISC | IFF_ALLMULTI;

/** Without `flags` before Linux 6.1. Never with what only the driver knows, or the origins of its name and address. */
export interface ToldLink extends Link {
  unhandledPackets: number;
}

/** Where each attribute's payload starts and ends, in the message at hand. */
const [starts, ends] = [new Uint32Array(IFLA.allMulticast + 1), new Uint32Array(IFLA.allMulticast + 1)];

function mark(type: number, start: number, end: number): void {
  if (type >= starts.length) return;
  starts[type] = start;
  ends[type] = end;
}

function parseLink(batch: Batch, start: number, end: number): ToldLink {
  const { bytes, halves, words } = batch;
  starts.fill(0);
  eachAttribute(batch, start + HEADER_BYTES, end, mark);
  const word = (type: number): number => (starts[type] ? (words[(starts[type] as number) / 4] as number) : Number.NaN);
  const byte = (type: number): number => (starts[type] ? (bytes[starts[type] as number] as number) : Number.NaN);
  const text = (type: number): string | undefined =>
    starts[type] ? hostText(bytes.subarray(starts[type], (ends[type] as number) - 1)) : undefined;
  const address = (type: number): string =>
    starts[type] ? bytes.toString("hex", starts[type], ends[type]).replace(/..(?!$)/g, "$&:") : "";

  const [index, flags] = [words[start / 4 + 1] as number, words[start / 4 + 2] as number];
  const modes = (word(IFLA.promiscuity) ? IFF_PROMISC : 0) | (word(IFLA.allMulticast) ? IFF_ALLMULTI : 0);
  const unhandledAt = (starts[IFLA.counters] as number) + UNHANDLED_AT;
  const hasUnhandled = starts[IFLA.counters] && unhandledAt + 8 <= (ends[IFLA.counters] as number);
  return {
    name: text(IFLA.name) ?? "",
    index,
    type: halves[start / 2 + 1],
    flags: starts[IFLA.allMulticast] ? (flags & ~NOT_AS_IN_SYSFS) | modes : undefined,
    operationalState: STATES[byte(IFLA.state)],
    address: address(IFLA.address),
    broadcast: address(IFLA.broadcast),
    alias: text(IFLA.alias),
    mtu: word(IFLA.mtu),
    queueLength: word(IFLA.queueLength),
    group: word(IFLA.group),
    mode: byte(IFLA.mode),
    parentIndex: starts[IFLA.link] ? word(IFLA.link) : index,
    carrier: flags & IFF_UP ? byte(IFLA.carrier) : undefined,
    dormant: flags & IFF_UP ? Number((flags & IFF_DORMANT) !== 0) : undefined,
    carrierChanges: word(IFLA.carrierChanges),
    carrierUps: word(IFLA.carrierUps),
    carrierDowns: word(IFLA.carrierDowns),
    unhandledPackets: hasUnhandled ? uint64(bytes, unhandledAt) : Number.NaN,
  };
}

const IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;
const uint64 = (bytes: Buffer, at: number): number =>
  Number(IS_LITTLE_ENDIAN ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at));

const heldUp = (): Promise<never> => Promise.reject(new ReadError("EAGAIN", "the thread for slow calls is held up"));

/** This process's interfaces by name, all in one go. Nothing where netlink cannot tell them, or not in time. */
export const toldLinks = once((host: LinuxHost): Reader<ReadonlyMap<string, ToldLink>> => {
  const netlink = new Netlink(host, {
    protocol: NETLINK_ROUTE,
    type: RTM_GETLINK,
    request: new Uint32Array(HEADER_BYTES / 4),
    // It waits for the kernel's network lock.
    run: (call) => inTurn("sysfs", call, heldUp),
  });
  return async (pass) => {
    const links = new Map<string, ToldLink>();
    const dump = netlink.each(pass, (batch, start, end) => {
      const link = parseLink(batch, start, end);
      links.set(link.name, link);
    });
    const isWhole = await within(halfOf(pass).deadline - performance.now(), dump);
    return isWhole === true ? links : undefined;
  };
});
