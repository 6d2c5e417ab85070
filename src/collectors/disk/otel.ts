import type { Entry } from "../../metrics/entry.js";
import { counter, upDownCounter } from "../../metrics/entry.js";
import { diskSizes, traffic as from } from "./sources.js";

const BY_DEVICE = ["system.device"] as const;
const BY_DIRECTION = ["system.device", "disk.io.direction"] as const;

export const otel: readonly Entry[] = [
  counter(
    "system.disk.io",
    { unit: "By", help: "Bytes that the disk has read and written.", from, attributes: BY_DIRECTION },
    (disks, point) => {
      for (const { name, readBytes, writtenBytes } of disks) {
        point(readBytes, name, "read");
        point(writtenBytes, name, "write");
      }
    },
  ),
  counter(
    "system.disk.operations",
    { unit: "{operation}", help: "Reads and writes that the disk has completed.", from, attributes: BY_DIRECTION },
    (disks, point) => {
      for (const { name, reads, writes } of disks) {
        point(reads, name, "read");
        point(writes, name, "write");
      }
    },
  ),
  counter(
    "system.disk.merged",
    {
      unit: "{operation}",
      help: "Reads and writes that were joined to an adjacent one.",
      from,
      attributes: BY_DIRECTION,
    },
    (disks, point) => {
      for (const { name, mergedReads, mergedWrites } of disks) {
        point(mergedReads, name, "read");
        point(mergedWrites, name, "write");
      }
    },
  ),
  counter(
    "system.disk.operation_time",
    { unit: "s", help: "Sum of the times that reads and writes took.", from, attributes: BY_DIRECTION },
    (disks, point) => {
      for (const { name, readSeconds, writeSeconds } of disks) {
        point(readSeconds, name, "read");
        point(writeSeconds, name, "write");
      }
    },
  ),
  counter(
    "system.disk.io_time",
    { unit: "s", help: "Time during which the disk had work to do.", from, attributes: BY_DEVICE },
    (disks, point) => {
      for (const { name, busySeconds } of disks) point(busySeconds, name);
    },
  ),
  counter(
    "system.disk.weighted_io_time",
    {
      unit: "s",
      help: "Busy time multiplied by the operations in flight. Its rate is the mean queue length.",
      extension: true,
      from,
      attributes: BY_DEVICE,
    },
    (disks, point) => {
      for (const { name, weightedBusySeconds } of disks) point(weightedBusySeconds, name);
    },
  ),
  upDownCounter(
    "system.disk.pending_operations",
    { unit: "{operation}", help: "Operations in flight.", extension: true, from, attributes: BY_DEVICE },
    (disks, point) => {
      for (const { name, pending } of disks) point(pending, name);
    },
  ),
  upDownCounter(
    "system.disk.limit",
    { unit: "By", help: "Size of the disk.", level: "opt_in", from: diskSizes, attributes: BY_DEVICE },
    (sizes, point) => {
      for (const { name, bytes } of sizes) point(bytes, name);
    },
  ),
];
