import { sysfsSource } from "../../host/things.js";
import type { Entry } from "../../metrics/entry.js";
import { type FigureTable, tabled } from "../../metrics/figure-table.js";
import { over } from "../../metrics/node.js";
import type { BtrfsDevice } from "./devices.js";

const from = sysfsSource("fs/btrfs", async ({ files }, folder) =>
  (await import("./linux.js")).filesystemsReader(files, folder),
);

const PREFIX = "node_btrfs_";
const seconds = (milliseconds: number): number => milliseconds / 1000;

const OWN: FigureTable = {
  "allocation/global_rsv_size": ["global_rsv_size_bytes", "Metadata space that is kept back for emergencies."],
  commits: ["commits_total", "Transactions committed since the mount."],
  last_commit_ms: ["last_commit_seconds", "Time that the last commit took.", seconds],
  max_commit_ms: ["max_commit_seconds", "Time that the longest commit took.", seconds],
  total_commit_ms: ["commit_seconds_total", "Time spent in commits.", seconds],
};

const BLOCK_GROUPS: FigureTable = {
  bytes_reserved: ["reserved_bytes", "Space promised to writes that are under way."],
};

const PROFILES: FigureTable = {
  used_bytes: ["used_bytes", "Space in use in the block groups of a profile, counted once."],
  total_bytes: ["size_bytes", "Size of the block groups of a profile, counted once."],
  ratio: ["allocation_ratio", "Bytes on the devices for each byte that a profile stores."],
};

const DEVICE = ["uuid", "device", "btrfs_dev_uuid"] as const;

function perDevice(name: string, help: string, value: (device: BtrfsDevice) => number | undefined): Entry {
  return over(from, DEVICE)(PREFIX + name, help, (all, point) => {
    for (const { uuid, devices } of all) for (const one of devices) point(value(one), uuid, one.name, one.uuid);
  });
}

export const metrics = (): Entry[] => [
  over(from, ["uuid", "label"])("node_btrfs_info", "1 for each mounted filesystem.", (all, point) => {
    for (const { uuid, label } of all) point(1, uuid, label);
  }),
  ...tabled(from, (all) => all.map(({ own }) => own), PREFIX, ["uuid"], OWN),
  ...tabled(from, (all) => all.flatMap((one) => one.blockGroups), PREFIX, ["uuid", "block_group_type"], BLOCK_GROUPS),
  ...tabled(from, (all) => all.flatMap((one) => one.profiles), PREFIX, ["uuid", "block_group_type", "mode"], PROFILES),
  perDevice("device_size_bytes", "Size of a device of the filesystem.", (device) => device.sizeBytes),
  perDevice("device_unused_bytes", "Space on a device that no block group has.", (device) => device.unusedBytes),
  over(from, [...DEVICE, "type"])("node_btrfs_device_errors_total", "Errors that a device has had.", (all, point) => {
    for (const { uuid, devices } of all)
      for (const one of devices)
        for (const [type, count] of one.errors ?? []) point(count, uuid, one.name, one.uuid, type);
  }),
];
