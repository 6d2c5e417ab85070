import type { LinuxHost } from "../../host/linux.js";
import type { Reader } from "../../host/pass.js";
import { type Source, source } from "../../host/source.js";
import { mayBeClosed } from "../../host/things.js";
import type { Declared } from "../../metrics/collector.js";
import { keyed } from "../../metrics/keyed.js";
import { over } from "../../metrics/node.js";
import { KSTATS } from "./arc.js";

type Readers = typeof import("./linux.js");

function whereZfsIs<T>(pick: (readers: Readers) => (host: LinuxHost, folder: string) => Reader<T>): Source<T> {
  return source({
    linux(host) {
      const folder = host.files.proc(KSTATS);
      return mayBeClosed(host.ifPresent(folder, async () => pick(await import("./linux.js"))(host, folder)));
    },
  });
}

const kstats = whereZfsIs((readers) => readers.moduleReader);
const pools = whereZfsIs((readers) => readers.poolsReader);

const STATES = ["online", "degraded", "faulted", "offline", "removed", "unavail", "suspended"];

/** ZFS does not say which of its figures are counters, so they have no type. */
export const metrics = (): Declared[] => [
  keyed({
    from: kstats,
    instrument: "unknown",
    describe: (group, key) => ({ name: `node_zfs_${group}_${key}`, help: `${key} in ZFS's ${group} statistics.` }),
    observe(all, line) {
      for (const [group, { values }] of all) for (const [key, value] of values) line(group, key, value);
    },
  }),
  over(pools, ["zpool", "state"])(
    "node_zfs_zpool_state",
    "1 for the state that a pool is in, else 0.",
    (all, point) => {
      for (const { name, state } of all) if (state) for (const one of STATES) point(Number(one === state), name, one);
    },
  ),
  keyed({
    from: pools,
    instrument: "unknown",
    describe: (group, key) =>
      group === "pool"
        ? { name: `node_zfs_zpool_${key}`, help: `${key} in a pool's I/O statistics.`, attributes: ["zpool"] }
        : {
            name: `node_zfs_zpool_dataset_${key}`,
            help: `${key} in a dataset's statistics.`,
            attributes: ["zpool", "dataset"],
          },
    observe(all, line) {
      for (const { name, io, datasets } of all) {
        for (const [key, value] of io?.values ?? []) line("pool", key, value, name);
        for (const { dataset, values } of datasets)
          for (const [key, value] of values) line("dataset", key, value, name, dataset);
      }
    },
  }),
];
