import { readLines } from "../../host/device-files.js";
import type { HostFiles, Parser } from "../../host/files.js";
import type { LinuxHost } from "../../host/linux.js";
import type { SlowFiles } from "../../host/off-loop.js";
import { type Fail, type Reader, reportTo } from "../../host/pass.js";
import { namesIn, slowThings } from "../../host/things.js";
import { errorType } from "../../support/errors.js";
import { arc } from "./arc.js";
import { type Kstat, parseIoKstat, parseNamedKstat } from "./kstat.js";

export interface Pool {
  readonly name: string;
  /** In lower case. */
  readonly state: string | undefined;
  readonly io: Kstat | undefined;
  readonly datasets: readonly Kstat[];
}

/** By node_exporter's name for each. A version of OpenZFS has only some of them. */
const MODULE_FILES = Object.entries({
  abd: "abdstats",
  dbuf: "dbufstats",
  dmu_tx: "dmu_tx",
  dnode: "dnodestats",
  fm: "fm",
  vdev_cache: "vdev_cache_stats",
  vdev_mirror: "vdev_mirror_stats",
  xuio: "xuio_stats",
  zfetch: "zfetchstats",
  zil: "zil",
});

/** The figures of the module as a whole are sums in memory, like the ARC's. */
export function moduleReader(host: LinuxHost, folder: string): Reader<Map<string, Kstat>> {
  return async (pass, fail) => {
    const kstats = new Map<string, Kstat>();
    const cache = await pass.read(arc.linux(host)).catch(reportTo(fail));
    if (cache) kstats.set("arc", cache);
    for (const [group, file] of MODULE_FILES) {
      const kstat = await host.files.readIfPresent(`${folder}/${file}`, parseNamedKstat).catch(reportTo(fail));
      if (kstat) kstats.set(group, kstat);
    }
    return kstats;
  };
}

/** `state` takes no lock of the pool's, but a pool can have thousands of datasets. */
async function readPool(
  files: HostFiles,
  slow: SlowFiles,
  path: string,
  name: string,
  fail: Fail,
): Promise<Pool | undefined> {
  const objsets = await namesIn(files, path, /^objset-/);
  if (!objsets) return undefined;
  const [state = ""] = await readLines(slow, path, ["state"]);
  const read = async (file: string, parse: Parser<Kstat>): Promise<Kstat | undefined> => {
    try {
      return await slow.readIfPresent(`${path}/${file}`, parse);
    } catch (error) {
      if (errorType(error) === "timeout") throw error;
      // procfs gives EIO for a file that went away after it was opened, as a dataset's does when it is unmounted.
      if (errorType(error) !== "EIO") fail(error);
      return undefined;
    }
  };
  const datasets: Kstat[] = [];
  for (const objset of objsets) {
    const kstat = await read(objset, parseNamedKstat);
    if (kstat?.dataset) datasets.push(kstat);
  }
  const io = await read("io", parseIoKstat);
  return { name, state: /^[A-Z]+$/.test(state) ? state.toLowerCase() : undefined, io, datasets };
}

export function poolsReader({ files }: LinuxHost, folder: string): Reader<Pool[]> {
  return (pass, fail) =>
    slowThings(files, folder, /./, (slow, path, name) => readPool(files, slow, path, name, fail))(pass, fail);
}
