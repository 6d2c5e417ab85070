import { join } from "node:path";
import { ConfigError } from "../support/errors.js";
import type { HostOptions, HostPaths } from "./host.js";
import { LinuxHost } from "./linux.js";
import type { Host } from "./source.js";

/** The only place that asks which operating system this is. */
export async function selectHost(choice: "auto" | "linux" | "portable", options: HostOptions): Promise<Host> {
  const system = process.platform === "android" ? "linux" : process.platform;
  const moved = movedPath(options.paths);

  if (choice === "linux" && system !== "linux" && !moved) {
    throw new ConfigError(
      "--platform=linux: this host is not Linux; leave the flag out, or point --path.rootfs at a Linux host's files",
    );
  }
  if (choice === "linux" || (choice === "auto" && system === "linux")) return new LinuxHost(options);

  if (moved) {
    throw new ConfigError(
      `--path.${moved}: the portable platform reads only the host that it runs on; leave the path out, or read a Linux host's files with --platform=linux`,
    );
  }
  const { PortableHost } = await import("./portable.js");
  return new PortableHost(system, options);
}

/** The first of the paths that is not where it is by default. */
function movedPath({ rootfs, procfs, sysfs }: HostPaths): keyof HostPaths | undefined {
  if (rootfs !== "/") return "rootfs";
  if (procfs !== join("/", "proc")) return "procfs";
  return sysfs === join("/", "sys") ? undefined : "sysfs";
}
