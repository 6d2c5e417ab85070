import { sysfsSource } from "../../host/things.js";
import type { Declared } from "../../metrics/collector.js";
import type { Entry } from "../../metrics/entry.js";
import { keyed } from "../../metrics/keyed.js";
import { each, over } from "../../metrics/node.js";
import type { BcachefsDevice } from "./linux.js";

const from = sysfsSource("fs/bcachefs", async ({ files }, folder) =>
  (await import("./linux.js")).filesystemsReader(files, folder),
);

const PREFIX = "node_bcachefs_";
const perFilesystem = each(from, "uuid", ({ uuid }) => uuid);

/** Defines a metric for each column of a report. */
function columns(
  report: "compression" | "errors" | "btreeWrites",
  label: string,
  helps: Record<string, string>,
): Entry[] {
  return Object.entries(helps).map(([name, help], column) =>
    over(from, ["uuid", label])(PREFIX + name, help, (all, point) => {
      for (const one of all) for (const { names, figures } of one[report]) point(figures[column], one.uuid, names[0]);
    }),
  );
}

function perDevice(
  name: string,
  help: string,
  labels: readonly string[],
  observe: (
    device: BcachefsDevice,
    point: (value: number | undefined, ...labels: (string | undefined)[]) => void,
  ) => void,
): Entry {
  const keys: string[] = ["uuid", "device", ...labels];
  return over(from, keys)(`${PREFIX}device_${name}`, help, (all, point) => {
    for (const { uuid, devices } of all)
      for (const device of devices) observe(device, (value, ...more) => point(value, uuid, device.index, ...more));
  });
}

export const metrics = (): Declared[] => [
  perFilesystem(`${PREFIX}info`, "1 for each mounted filesystem.", () => 1),
  perFilesystem(
    `${PREFIX}btree_cache_size_bytes`,
    "Memory that the btree's cache holds.",
    (one) => one.btreeCacheBytes,
  ),
  ...columns("compression", "algorithm", {
    compression_compressed_bytes: "Size of the data as it is stored.",
    compression_uncompressed_bytes: "Size of the data before compression.",
  }),
  ...columns("errors", "error_type", { errors_total: "Times that each kind of damage was found." }),
  ...columns("btreeWrites", "type", {
    btree_writes_total: "Writes of btree nodes, by reason.",
    btree_write_average_size_bytes: "Average size of those writes.",
  }),
  perDevice("info", "1 for each device.", ["label", "state"], ({ label, state }, point) => point(1, label, state)),
  perDevice("bucket_size_bytes", "Size of a device's buckets.", [], (device, point) => point(device.bucketBytes)),
  perDevice("buckets", "Buckets that a device has.", [], (device, point) => point(device.buckets)),
  perDevice("durability", "Replicas that a copy on a device counts as.", [], (device, point) =>
    point(device.durability),
  ),
  perDevice("io_done_bytes_total", "Data read and written.", ["operation", "data_type"], ({ ioDone }, point) => {
    for (const { names, figures } of ioDone) point(figures[0], ...names);
  }),
  perDevice("io_errors_total", "Errors since the filesystem was made.", ["type"], ({ ioErrors }, point) => {
    for (const { names, figures } of ioErrors) point(figures[0], ...names);
  }),
  keyed({
    from,
    instrument: "counter",
    attributes: ["uuid"],
    describe: (_, key) => ({ name: `${PREFIX}${key}_total`, help: `${key}, since the filesystem was made.` }),
    observe(all, line) {
      for (const { uuid, counters } of all)
        for (const [key, value] of counters) line("", key, value ?? Number.NaN, uuid);
    },
  }),
];
