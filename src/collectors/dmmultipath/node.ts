import { sysfsSource } from "../../host/things.js";
import type { Entry } from "../../metrics/entry.js";
import { over } from "../../metrics/node.js";
import type { MultipathDevice } from "./linux.js";

const from = sysfsSource("block", async ({ files }, folder) =>
  (await import("./linux.js")).devicesReader(files, folder),
);

const DEVICE = ["device", "sysfs_name"] as const;

function perDevice(name: string, help: string, value: (device: MultipathDevice) => number | undefined): Entry {
  return over(from, DEVICE)(`node_dmmultipath_device_${name}`, help, (all, point) => {
    for (const device of all) point(value(device), device.name, device.kernelName);
  });
}

/** NaN unless every path tells its state. */
function working({ paths }: MultipathDevice): number {
  if (!paths.every(({ state }) => state)) return Number.NaN;
  return paths.filter(({ state }) => state === "running" || state === "live").length;
}

export const metrics = (): Entry[] => [
  over(from, [...DEVICE, "uuid"])("node_dmmultipath_device_info", "1 for each multipath device.", (all, point) => {
    for (const { name, kernelName, uuid } of all) point(1, name, kernelName, uuid);
  }),
  perDevice("active", "0 while a device is suspended, else 1.", ({ suspended }) => [1, 0][suspended ?? -1]),
  perDevice("size_bytes", "Size of a device.", (device) => device.sizeBytes),
  perDevice("paths", "Paths that a device has.", (device) => device.paths.length),
  perDevice("paths_active", "Paths whose own device is running or live.", working),
  perDevice("paths_failed", "Paths whose own device is in any other state.", (one) => one.paths.length - working(one)),
  over(from, ["device", "path", "state"])(
    "node_dmmultipath_path_state",
    "1 for the state of a path's own device.",
    (all, point) => {
      for (const device of all)
        for (const { name, state } of device.paths) if (state) point(1, device.name, name, state);
    },
  ),
];
