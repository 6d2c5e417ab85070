// https://man7.org/linux/man-pages/man7/rtnetlink.7.html
import { BlockList, isIPv4, SocketAddress } from "node:net";
import { networkInterfaces } from "node:os";
import { linkFolders } from "../../host/link-folders.js";
import type { LinuxHost } from "../../host/linux.js";
import { isInHostNetwork } from "../../host/net-folder.js";
import { type Batch, eachAttribute, Netlink } from "../../host/netlink.js";
import type { Pass, Reader } from "../../host/pass.js";
import { type Host, source } from "../../host/source.js";
import { cLibrary } from "../../host/system-calls.js";
import type { Entry } from "../../metrics/entry.js";
import { over } from "../../metrics/node.js";
import { ReadError } from "../../support/errors.js";
import { interfaceFilter } from "./sources.js";

interface Address {
  readonly device: string;
  readonly address: string;
  readonly prefixBits: number;
}

const [NETLINK_ROUTE, RTM_GETADDR] = [0, 22];
const [IFA_ADDRESS, IFA_LOCAL] = [1, 2];
/** Of `struct ifaddrmsg`. */
const HEADER_BYTES = 8;
/** A dump is void if an address comes or goes meanwhile. */
const ATTEMPTS = 3;

/** On a point-to-point link IFA_ADDRESS is the peer's, and IFA_LOCAL ours. */
function addressIn(batch: Batch, start: number, end: number): string | undefined {
  const values = new Map<number, Buffer>();
  eachAttribute(batch, start + HEADER_BYTES, end, (type, from, to) => values.set(type, batch.bytes.subarray(from, to)));
  const bytes = values.get(IFA_LOCAL) ?? values.get(IFA_ADDRESS);
  if (bytes?.length === 4) return bytes.join(".");
  if (bytes?.length !== 16) return undefined;
  return new SocketAddress({ family: "ipv6", address: bytes.toString("hex").replace(/.{4}(?!$)/g, "$&:") }).address;
}

function addressesOn(host: LinuxHost): Reader<Address[]> {
  const { files } = host;
  const request = new Uint32Array(HEADER_BYTES / 4);
  const netlink = new Netlink(host, { protocol: NETLINK_ROUTE, type: RTM_GETADDR, request });

  async function dump(pass: Pass, names: ReadonlyMap<number, string>): Promise<Address[]> {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const all: Address[] = [];
      const isWhole = await netlink.each(pass, (batch, start, end) => {
        const [device, address] = [names.get(batch.words[start / 4 + 1] as number), addressIn(batch, start, end)];
        if (device && address) all.push({ device, address, prefixBits: batch.bytes[start + 1] as number });
      });
      if (isWhole) return all;
    }
    throw new ReadError("netlink", "the kernel does not list the addresses");
  }

  return async (pass) => {
    if (!files.live) return undefined;
    if (!(await isInHostNetwork(files, (await pass.read(host.netFolder)) ?? "")))
      throw new ReadError("wrong_namespace", "the host's addresses can be listed only from within its network");
    // No file stands in for this dump, so a missing koffi is told by name.
    cLibrary();
    const folders = [...((await pass.read(linkFolders(host).list))?.values() ?? [])];
    const names = new Map(folders.map((folder) => [folder.number("ifindex"), folder.name]));
    // It waits for the kernel's network lock.
    return files.offLoop(pass, "the list of addresses", () => dump(pass, names));
  };
}

const addresses = source<Address[]>({
  linux: addressesOn,
  portable: () => async () =>
    Object.entries(networkInterfaces()).flatMap(([device, own = []]) =>
      own.flatMap(({ address, cidr }) => (cidr ? { device, address, prefixBits: Number(cidr.split("/")[1]) } : [])),
    ),
});

/** node_exporter counts the loopback's addresses among these. */
const LINK_LOCAL = new BlockList();
LINK_LOCAL.addSubnet("127.0.0.0", 8);
LINK_LOCAL.addSubnet("169.254.0.0", 16);
LINK_LOCAL.addSubnet("fe80::", 10, "ipv6");
LINK_LOCAL.addAddress("::1", "ipv6");

export function addressInfo(host: Host): Entry {
  const filter = interfaceFilter(host);
  return over(addresses, ["device", "address", "netmask", "scope"])(
    "node_network_address_info",
    "An address of the interface, with the length of its prefix.",
    (all, point) => {
      for (const { device, address, prefixBits } of all) {
        const isLocal = LINK_LOCAL.check(address, isIPv4(address) ? "ipv4" : "ipv6");
        if (filter.accepts(device)) point(1, device, address, prefixBits, isLocal ? "link-local" : "global");
      }
    },
  );
}
