import { type Host, source } from "../../host/source.js";
import { isExcludedFilesystemType, isExcludedMountPoint } from "./excludes.js";
import { filesystemsReader } from "./linux.js";
import { fileLocksReader } from "./locks.js";
import { mountsReader } from "./mounts.js";
import { filesystemOptions } from "./options.js";
import { MountProber } from "./prober.js";
import type { MountOptions } from "./reading.js";

function optionsOf(host: Host): MountOptions {
  const { rules, mount_timeout } = host.settings(filesystemOptions);
  const filters = {
    mountPoints: host.filter(rules.mountPoints, isExcludedMountPoint),
    filesystemTypes: host.filter(rules.types, (type) => isExcludedFilesystemType(type, host.os)),
    filesystemDevices: host.filter(rules.devices),
  };
  return { filters, mountTimeoutMs: mount_timeout, log: host.log };
}

export const filesystems = source({
  linux(host) {
    const options = optionsOf(host);
    const prober = host.own(new MountProber(options.mountTimeoutMs));
    return filesystemsReader(host.files, mountsReader(host.files, options), prober, host.log);
  },
  async portable(host) {
    const options = optionsOf(host);
    if (host.os === "windows") return (await import("./portable-drives.js")).drivesReader(host, options);
    return (await import("./portable-unix.js")).unixFilesystemsReader(host, options);
  },
});

export const fileLocks = source({ linux: ({ files }) => fileLocksReader(files) });
