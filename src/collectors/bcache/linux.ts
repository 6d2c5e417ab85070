// https://docs.kernel.org/admin-guide/bcache.html
import type { HostFiles } from "../../host/files.js";
import type { SlowFiles } from "../../host/off-loop.js";
import type { Reader } from "../../host/pass.js";
import { type Figures, namesIn, readFigures, sizeOf, slowThings } from "../../host/things.js";

export type Level = "set" | "backing" | "cache";
export type CacheSet = Readonly<Record<Level, readonly Figures[]>>;

/** A count, or a size cut off after its tenths: `-1.5M`. */
const FIGURE = String.raw`(-?\d{1,20}(?:\.\d(?=[kMGTPEZY]))?)([kMGTPEZY]?)`;
const ALONE = new RegExp(`^${FIGURE}$`);
const IN_REPORT = new RegExp(String.raw`^(\w+):\s*${FIGURE}(?:%|/sec)?\n`, "gm");

function figureOf(text = ""): number {
  const [, digits = "NaN", unit] = ALONE.exec(text) ?? [];
  return sizeOf(digits, unit);
}

const parseReport = (bytes: Buffer): [string, number][] =>
  Array.from(bytes.toString("latin1").matchAll(IN_REPORT), ([, key = "", digits = "", unit]) => [
    key,
    sizeOf(digits, unit),
  ]);

/** A key is a file of one figure, or `file:line` of a report. */
async function readKeys(slow: SlowFiles, folder: string, keys: readonly string[]): Promise<Map<string, number>> {
  const values = await readFigures(
    slow,
    folder,
    keys.filter((key) => !key.includes(":")),
    figureOf,
  );
  for (const report of new Set(keys.flatMap((key) => key.split(":").slice(0, -1)))) {
    const lines = await slow.readIfPresent(`${folder}/${report}`, parseReport);
    for (const [line, value] of lines ?? []) values.set(`${report}:${line}`, value);
  }
  return values;
}

/** These files take `bch_register_lock`, which is held for as long as any device takes to attach. */
export function setsReader(files: HostFiles, all: string, keys: Record<Level, readonly string[]>): Reader<CacheSet[]> {
  return slowThings(files, all, /^[\da-f-]{36}$/, async (slow, folder, uuid) => {
    async function readDevices(pattern: RegExp, level: Level): Promise<Figures[]> {
      const devices: Figures[] = [];
      for (const name of (await namesIn(files, folder, pattern)) ?? [])
        devices.push({ labels: [uuid, name], values: await readKeys(slow, `${folder}/${name}`, keys[level]) });
      return devices;
    }
    return {
      set: [{ labels: [uuid], values: await readKeys(slow, folder, keys.set) }],
      backing: await readDevices(/^bdev\d+$/, "backing"),
      cache: await readDevices(/^cache\d+$/, "cache"),
    };
  });
}
