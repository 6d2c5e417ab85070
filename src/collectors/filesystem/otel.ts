import type { Entry } from "../../metrics/entry.js";
import { gauge, type Point, share, upDownCounter } from "../../metrics/entry.js";
import type { Mount, Space } from "./reading.js";
import { fileLocks, filesystems as from } from "./sources.js";

const BY_MOUNT = [
  "system.device",
  "system.filesystem.mountpoint",
  "system.filesystem.type",
  "system.filesystem.mode",
] as const;
const BY_STATE = [...BY_MOUNT, "system.filesystem.state"] as const;

function modeOf({ readOnly }: Mount): string | undefined {
  if (readOnly === undefined) return undefined;
  return readOnly ? "ro" : "rw";
}

function inState(point: Point<typeof BY_STATE>, value: number | undefined, mount: Mount, state: string): void {
  point(value, mount.device, mount.mountPoint, mount.type, modeOf(mount), state);
}

function eachState(point: Point<typeof BY_STATE>, mount: Mount, space: Space, whole = 1): void {
  inState(point, share(space.usedBytes, whole), mount, "used");
  inState(point, share(space.freeBytes, whole), mount, "free");
  inState(point, share(space.reservedBytes, whole), mount, "reserved");
}

export const otel: readonly Entry[] = [
  upDownCounter(
    "system.filesystem.usage",
    {
      unit: "By",
      help: "Space in each state. Reserved space is unused, but only root may take it.",
      from,
      attributes: BY_STATE,
    },
    ({ measured }, point) => {
      for (const { mount, space } of measured) eachState(point, mount, space);
    },
  ),
  gauge(
    "system.filesystem.utilization",
    { unit: "1", help: "Share of the filesystem's size in each state.", from, attributes: BY_STATE },
    ({ measured }, point) => {
      for (const { mount, space } of measured) eachState(point, mount, space, space.totalBytes);
    },
  ),
  upDownCounter(
    "system.filesystem.limit",
    { unit: "By", help: "Size of the filesystem.", level: "opt_in", from, attributes: BY_MOUNT },
    ({ measured }, point) => {
      for (const { mount, space } of measured)
        point(space.totalBytes, mount.device, mount.mountPoint, mount.type, modeOf(mount));
    },
  ),
  upDownCounter(
    "system.filesystem.inodes.usage",
    { unit: "{inode}", help: "Inodes in each state.", extension: true, from, attributes: BY_STATE },
    ({ measured }, point) => {
      for (const { mount, space } of measured) {
        // Filesystems that make inodes as they go (btrfs, FAT) say 0 of 0, which would read as "none left".
        if (!space.totalInodes || space.freeInodes === undefined) continue;
        inState(point, space.totalInodes - space.freeInodes, mount, "used");
        inState(point, space.freeInodes, mount, "free");
      }
    },
  ),
  upDownCounter(
    "system.filesystem.lock.count",
    {
      unit: "{lock}",
      help: "File locks that are held.",
      since: "1.44",
      from: fileLocks,
      attributes: ["system.device", "file.lock.mechanism", "file.lock.mode", "file.lock.type"],
    },
    (groups, point) => {
      for (const { count, device, mechanism, mode, type } of groups) point(count, device, mechanism, mode, type);
    },
  ),
  gauge(
    "system_exporter_filesystem_unavailable",
    {
      unit: "{mount}",
      help: "1 for each mount that gave no size.",
      extension: true,
      health: true,
      verbatim: true,
      from,
      attributes: ["system_filesystem_mountpoint", "error_type"],
    },
    ({ unavailable }, point) => {
      for (const { mount, errorType } of unavailable) point(1, mount.mountPoint, errorType);
    },
  ),
];
