// https://man7.org/linux/man-pages/man7/rtnetlink.7.html
import { BlockList, isIPv4, SocketAddress } from "node:net";
import { endianness, networkInterfaces } from "node:os";
import { linkFolders } from "../../host/link-folders.js";
import type { LinuxHost } from "../../host/linux.js";
import { isInHostNetwork } from "../../host/net-folder.js";
import type { Reader } from "../../host/pass.js";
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

const [AF_NETLINK, SOCK_RAW, SOCK_CLOEXEC, NETLINK_ROUTE] = [16, 3, 0o2000000, 0];
const [NLMSG_ERROR, NLMSG_DONE, RTM_NEWADDR, RTM_GETADDR] = [2, 3, 20, 22];
const [NLM_F_REQUEST, NLM_F_DUMP] = [0x1, 0x300];
const [IFA_ADDRESS, IFA_LOCAL] = [1, 2];
/** struct nlmsghdr, and with struct ifaddrmsg. */
const [HEADER_BYTES, FIXED_BYTES] = [16, 24];
/** The most that the kernel puts into one datagram of a dump. */
const DATAGRAM_BYTES = 32_768;
const IS_LITTLE = endianness() === "LE";

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const aligned = (length: number): number => Math.max(4, (length + 3) & ~3);

/** Gives the function that has every address listed. A dump waits for the network lock, so it is run off the loop. */
function addressDumper(): () => Promise<Buffer[]> {
  const library = cLibrary();
  const [socket, close] = [library.bind("int socket(int, int, int)"), library.bind("int close(int)")];
  const send = library.bindWaiting("int send(int, void *, size_t, int)");
  const receive = library.bindWaiting("int recv(int, void *, size_t, int)");
  const request = Buffer.alloc(FIXED_BYTES);
  viewOf(request).setUint32(0, FIXED_BYTES, IS_LITTLE);
  viewOf(request).setUint16(4, RTM_GETADDR, IS_LITTLE);
  viewOf(request).setUint16(6, NLM_F_REQUEST | NLM_F_DUMP, IS_LITTLE);

  return async () => {
    const descriptor = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    try {
      const messages: Buffer[] = [];
      for (let length = await send(descriptor, request, request.length, 0); length > 0; ) {
        const bytes = Buffer.alloc(DATAGRAM_BYTES);
        length = await receive(descriptor, bytes, bytes.length, 0);
        for (let at = 0, size = 0; at + HEADER_BYTES <= length; at += aligned(size)) {
          size = viewOf(bytes).getUint32(at, IS_LITTLE);
          const type = viewOf(bytes).getUint16(at + 4, IS_LITTLE);
          if (type === NLMSG_DONE) return messages;
          if (type === NLMSG_ERROR) length = 0;
          if (type === RTM_NEWADDR) messages.push(bytes.subarray(at, at + size));
        }
      }
      throw new ReadError("netlink", "the kernel does not list the addresses");
    } finally {
      close(descriptor);
    }
  };
}

/** On a point-to-point link IFA_ADDRESS is the peer's, and IFA_LOCAL ours. */
function addressIn(message: Buffer): string | undefined {
  const values = new Map<number, Buffer>();
  for (let at = FIXED_BYTES, size = 0; at + 4 <= message.length; at += aligned(size)) {
    size = viewOf(message).getUint16(at, IS_LITTLE);
    values.set(viewOf(message).getUint16(at + 2, IS_LITTLE), message.subarray(at + 4, at + size));
  }
  const bytes = values.get(IFA_LOCAL) ?? values.get(IFA_ADDRESS);
  if (bytes?.length === 4) return bytes.join(".");
  if (bytes?.length !== 16) return undefined;
  return new SocketAddress({ family: "ipv6", address: bytes.toString("hex").replace(/.{4}(?!$)/g, "$&:") }).address;
}

function addressesOn(host: LinuxHost): Reader<Address[]> {
  const { files } = host;
  let dump: ReturnType<typeof addressDumper> | undefined;
  return async (pass) => {
    if (!files.live) return undefined;
    if (!(await isInHostNetwork(files, (await pass.read(host.netFolder)) ?? "")))
      throw new ReadError("wrong_namespace", "the host's addresses can be listed only from within its network");
    dump ??= addressDumper();
    const messages = await files.offLoop(pass, "the list of addresses", dump);
    const folders = [...((await pass.read(linkFolders(host).list))?.values() ?? [])];
    const names = new Map(folders.map((folder) => [folder.number("ifindex"), folder.name]));
    return messages.flatMap((message) => {
      const [device, address] = [names.get(viewOf(message).getUint32(HEADER_BYTES + 4, IS_LITTLE)), addressIn(message)];
      return device && address ? { device, address, prefixBits: message[HEADER_BYTES + 1] as number } : [];
    });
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
