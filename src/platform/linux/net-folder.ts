import { ReadError } from "../../support/errors.js";
import type { Reader } from "../pass.js";
import type { HostFiles } from "./files.js";
import { parseNetDev } from "./net-dev.js";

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
    throw new ReadError("wrong_namespace", `cannot read ${files.proc("1/net")}, and ${own} is not the host's network`);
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
  const ours = await files.readIfPresent(`${folder}/dev`, (bytes) => parseNetDev(bytes, () => true));
  const hosts = new Set(await files.list(files.sys("class/net")));
  hosts.delete("bonding_masters");
  return hosts.size > 0 && ours?.length === hosts.size && ours.every(({ name }) => hosts.has(name));
}
