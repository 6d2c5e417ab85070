import { ReadError } from "../support/errors.js";
import type { HostFiles } from "./files.js";
import type { Reader } from "./pass.js";
import { Scanner } from "./scanner.js";
import { selinuxHint } from "./selinux.js";

/** One of the settings that the kernel shows only in its first network namespace. */
const FIRST_NAMESPACE_ONLY = "sys/net/core/netdev_max_backlog";
/** A container has few interfaces, so a few tell it from its host. */
const MAX_COMPARED = 8;

/**
 * Finds the folder that has the host's network files. `net` answers for the reader's namespace, so in a container
 * it is the container's, even in the host's procfs. A pod's traffic is never passed off as the host's.
 */
export function netFolderReader(files: HostFiles): Reader<string> {
  const own = files.proc("net");
  if (files.paths.procfs === "/proc") return async () => own;
  return async () => {
    if (await files.isReadable(files.proc("1/net/dev"))) return files.proc("1/net");
    if (await isPlainFolder(files, own)) return own;
    if (await hasHostInterfaces(files, own)) return own;
    throw new ReadError(
      "wrong_namespace",
      `cannot read ${files.proc("1/net")}, and ${own} is not the host's network${await selinuxHint(files)}`,
    );
  };
}

/** Whether `sys/net`, which always follows the reader, speaks of the host. */
export async function isInHostNetwork(files: HostFiles, hostFolder: string): Promise<boolean> {
  const own = files.proc("net");
  if (hostFolder === own || (await isPlainFolder(files, own))) return true;
  // Each namespace's files have inode numbers of their own.
  const [ours, hosts] = [await files.inspect(`${own}/dev`), await files.inspect(`${hostFolder}/dev`)];
  return ours !== undefined && ours.ino === hosts?.ino;
}

/** In a real procfs `net` is a link to `self/net`. */
async function isPlainFolder(files: HostFiles, path: string): Promise<boolean> {
  return (await files.inspect(path))?.isDirectory() === true;
}

async function hasHostInterfaces(files: HostFiles, folder: string): Promise<boolean> {
  const readOurs = async (): Promise<Map<string, number>> =>
    (await files.readIfPresent(`${folder}/dev`, parseReceivedPackets)) ?? new Map();
  const ours = [...(await readOurs())];
  const hosts = new Set(await files.list(files.sys("class/net")));
  hosts.delete("bonding_masters");
  if (hosts.size === 0 || ours.length !== hosts.size || !ours.every(([name]) => hosts.has(name))) return false;
  if (!files.live || (await files.inspect(files.proc(FIRST_NAMESPACE_ONLY)))) return true;
  // A container's own sysfs agrees with it in everything.
  if (files.paths.sysfs === "/sys") return false;

  // A container and its host may both have just lo and eth0. Only for one and the same interface does the count in
  // sysfs lie between two of ours.
  const counts: { name: string; before: number; hosts: number }[] = [];
  for (const [name, receivedPackets] of ours.slice(0, MAX_COMPARED)) {
    const packets = await files.integer(files.sys(`class/net/${name}/statistics/rx_packets`));
    counts.push({ name, before: receivedPackets, hosts: packets ?? Number.NaN });
  }
  const after = await readOurs();
  return counts.every(({ name, before, hosts }) => before <= hosts && hosts <= (after.get(name) ?? Number.NaN));
}

/** By interface, from `net/dev`. */
function parseReceivedPackets(bytes: Buffer): Map<string, number> {
  const packets = new Map<string, number>();
  for (const line = new Scanner(bytes); line.nextLine(); ) {
    const name = line.key();
    line.skip(1);
    if (name !== "") packets.set(name, line.integer());
  }
  return packets;
}
