import type { Entry } from "../../metrics/entry.js";
import { over } from "../../metrics/node.js";
import { goWording } from "./errnos.js";
import type { Mount, Space } from "./reading.js";
import { filesystems as from } from "./sources.js";

const byMount = over(from, ["device", "mountpoint", "fstype", "device_error"]);

/** In node_exporter's words. */
function deviceError(type: string): string {
  return type === "timeout" ? "mountpoint timeout" : (goWording(type) ?? type);
}

function ofSpace(name: string, help: string, value: (space: Space) => number | undefined): Entry {
  return byMount(name, help, ({ measured }, point) => {
    for (const { mount, space } of measured) point(value(space), mount.device, mount.mountPoint, mount.type, undefined);
  });
}

/** For what can also be said of a mount that gave no answer. */
function ofMount(name: string, help: string, value: (mount: Mount, failed: boolean) => number): Entry {
  return byMount(name, help, ({ measured, unavailable }, point) => {
    for (const { mount } of measured) point(value(mount, false), mount.device, mount.mountPoint, mount.type, undefined);
    for (const { mount, errorType } of unavailable)
      point(value(mount, true), mount.device, mount.mountPoint, mount.type, deviceError(errorType));
  });
}

export function filesystem(): Entry[] {
  return [
    ofSpace("node_filesystem_size_bytes", "Size of the filesystem.", (space) => space.totalBytes),
    ofSpace(
      "node_filesystem_free_bytes",
      "Unused space, with root's reserve.",
      (space) => space.freeBytes + (space.reservedBytes ?? 0),
    ),
    ofSpace("node_filesystem_avail_bytes", "Unused space that anyone may take.", (space) => space.freeBytes),
    ofSpace("node_filesystem_files", "Inodes in all.", (space) => space.totalInodes),
    ofSpace("node_filesystem_files_free", "Unused inodes.", (space) => space.freeInodes),
    ofMount("node_filesystem_readonly", "1 if the mount cannot be written to, else 0.", (mount) =>
      Number(mount.readOnly),
    ),
    ofMount("node_filesystem_device_error", "1 if the mount gave no size, else 0.", (_, failed) => Number(failed)),
    over(from, ["device", "major", "minor", "mountpoint"])(
      "node_filesystem_mount_info",
      "The device numbers of a mount.",
      ({ measured }, point) => {
        for (const { mount } of measured)
          point(1, mount.device, mount.linux?.major, mount.linux?.minor, mount.mountPoint);
      },
    ),
  ];
}
