// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-class-power
import type { Filter } from "../../filter/filter.js";
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { namesIn, readTexts, slowThings } from "../../host/things.js";

export interface Supply {
  readonly name: string;
  /** By file, of those that were asked for and are there. "" where one cannot be read. */
  readonly texts: ReadonlyMap<string, string>;
}

/** Each file can be a call to the firmware or the battery, so only those in `wanted` are read. */
export function suppliesReader(files: HostFiles, filter: Filter, wanted: ReadonlySet<string>): Reader<Supply[]> {
  const names = { test: (name: string) => filter.accepts(name) };
  return slowThings(files, files.sys("class/power_supply"), names, async (slow, folder, name) => {
    const present = await namesIn(files, folder, { test: (file) => wanted.has(file) });
    if (!present) return undefined;
    const texts = await readTexts(slow, folder, present);
    return { name, texts: new Map(present.map((file, at) => [file, texts[at] ?? ""])) };
  });
}
