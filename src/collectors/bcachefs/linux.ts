// https://bcachefs.org/bcachefs-principles-of-operation.pdf
import type { HostFiles } from "../../host/files.js";
import type { SlowFiles } from "../../host/off-loop.js";
import type { Reader } from "../../host/pass.js";
import { namesIn, readTexts, slowThings } from "../../host/things.js";
import * as reports from "./reports.js";

type Figure = number | undefined;

export interface BcachefsDevice {
  readonly index: string;
  readonly label: string | undefined;
  readonly state: string | undefined;
  readonly bucketBytes: Figure;
  readonly buckets: Figure;
  readonly durability: Figure;
  readonly ioDone: readonly reports.Row[];
  readonly ioErrors: readonly reports.Row[];
}

export interface BcachefsFilesystem {
  readonly uuid: string;
  readonly btreeCacheBytes: Figure;
  readonly compression: readonly reports.Row[];
  readonly errors: readonly reports.Row[];
  readonly btreeWrites: readonly reports.Row[];
  readonly counters: ReadonlyMap<string, Figure>;
  readonly devices: readonly BcachefsDevice[];
}

/** Each version has some of the files. One that it lacks reads as empty. */
const textOf = async (slow: SlowFiles, path: string): Promise<string> =>
  (await slow.readIfPresent(path, (bytes) => bytes.toString("latin1"))) ?? "";

async function readDevice(slow: SlowFiles, folder: string, index: string): Promise<BcachefsDevice> {
  const text = (name: string): Promise<string> => textOf(slow, `${folder}/${name}`);
  const [label, state] = await readTexts(slow, folder, ["label", "state"]);
  return {
    index,
    label,
    state,
    bucketBytes: reports.parseSize(await text("bucket_size")),
    buckets: await slow.integer(`${folder}/nbuckets`),
    durability: await slow.integer(`${folder}/durability`),
    ioDone: reports.parseIoDone(await text("io_done")),
    ioErrors: reports.parseIoErrors(await text("io_errors")),
  };
}

/** Several of the files take the filesystem's locks. */
export function filesystemsReader(files: HostFiles, all: string): Reader<BcachefsFilesystem[]> {
  return slowThings(files, all, /./, async (slow, folder, uuid) => {
    const text = (name: string): Promise<string> => textOf(slow, `${folder}/${name}`);
    const members = await namesIn(files, folder, /^dev-\d+$/);
    if (!members) return undefined;
    const devices: BcachefsDevice[] = [];
    for (const name of members) devices.push(await readDevice(slow, `${folder}/${name}`, name.slice("dev-".length)));
    const counters = new Map<string, Figure>();
    for (const name of (await namesIn(files, `${folder}/counters`, /^\w+$/)) ?? [])
      counters.set(name, reports.parseCounter(await text(`counters/${name}`)));
    return {
      uuid,
      btreeCacheBytes: reports.parseSize(await text("btree_cache_size")),
      compression: reports.parseCompression(await text("compression_stats")),
      errors: reports.parseErrors(await text("errors")),
      btreeWrites: reports.parseBtreeWrites(await text("btree_write_stats")),
      counters,
      devices,
    };
  });
}
