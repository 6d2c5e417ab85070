// https://www.freedesktop.org/software/systemd/man/latest/os-release.html
import { hostname } from "node:os";
import { savedText } from "../support/text.js";
import type { HostFiles } from "./files.js";
import type { HostIdentity } from "./host.js";

/** What cannot be read is left out: an exporter without a description is better than none. */
export async function identify(files: HostFiles): Promise<HostIdentity> {
  const nothing = (): undefined => undefined;
  const release = seesHostRoot(files) ? await readOsRelease(files).catch(nothing) : undefined;
  const kernel = await files.line(files.proc("sys/kernel/osrelease")).catch(nothing);
  return {
    name: seesHostRoot(files) ? await readHostname(files).catch(nothing) : undefined,
    version: release?.get("VERSION_ID") ?? kernel,
    description: release?.get("PRETTY_NAME") ?? (kernel ? `Linux ${kernel}` : undefined),
    systemName: release?.get("NAME"),
    build: release?.get("BUILD_ID"),
    id: async () => (seesHostRoot(files) ? readMachineId(files) : undefined),
  };
}

/** An image has the file empty, and during a first boot it says "uninitialized". */
async function readMachineId(files: HostFiles): Promise<string | undefined> {
  for (const path of ["/etc/machine-id", "/var/lib/dbus/machine-id"]) {
    const text = await files.readIfPresent(await files.resolveInRoot(path), savedText);
    const id = text?.match(/^[0-9a-f]{32}$/im)?.[0];
    if (id) return id;
  }
  return undefined;
}

/** With the host's procfs but not its root, /etc and the host name are a container's. */
export function seesHostRoot({ paths }: HostFiles): boolean {
  return paths.rootfs !== "/" || paths.procfs === "/proc";
}

export async function readHostname(files: HostFiles): Promise<string | undefined> {
  if (files.paths.rootfs === "/") return hostname();
  const text = await files.readIfPresent(await files.resolveInRoot("/etc/hostname"), savedText);
  return text?.match(/^[ \t]*([^#\s]\S*)/m)?.[1];
}

export async function readOsRelease(files: HostFiles): Promise<Map<string, string> | undefined> {
  const read = async (path: string): Promise<Map<string, string> | undefined> =>
    files.readIfPresent(await files.resolveInRoot(path), parseOsRelease);
  return (await read("/etc/os-release")) ?? (await read("/usr/lib/os-release"));
}

const ASSIGNMENT = /^[ \t]*(\w+)=(?:"((?:[^"\\\n]|\\.)*)"|'([^'\n]*)'|([^"'\s]*))[ \t]*$/gm;

function parseOsRelease(bytes: Buffer): Map<string, string> {
  const fields = new Map<string, string>();
  for (const [, key = "", doubleQuoted, singleQuoted, bare = ""] of savedText(bytes).matchAll(ASSIGNMENT)) {
    fields.set(key, doubleQuoted?.replace(/\\([$"\\`])/g, "$1") ?? singleQuoted ?? bare);
  }
  return fields;
}
