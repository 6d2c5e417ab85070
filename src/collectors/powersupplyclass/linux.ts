// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-class-power
import type { Filter } from "../../filter/filter.js";
import { readDevices, readLines } from "../../host/device-files.js";
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";

export interface Supply {
  readonly name: string;
  /** By file, of those that were asked for and are there. "" where one cannot be read. */
  readonly texts: ReadonlyMap<string, string>;
}

/** Each file can be a call to the firmware or the battery, so only those in `wanted` are read. */
export function suppliesReader(files: HostFiles, filter: Filter, wanted: ReadonlySet<string>): Reader<Supply[]> {
  const all = files.sys("class/power_supply");
  return async (pass, fail) => {
    const names = (await files.list(all))?.filter((name) => filter.accepts(name));
    if (!names) return undefined;
    const supplies = names.map((name) => ({ name, folder: `${all}/${name}` }));
    return readDevices({ files, pass, fail }, supplies, async (slow, { name, folder }) => {
      const present = (await files.list(folder))?.filter((file) => wanted.has(file));
      if (!present) return undefined;
      const texts = await readLines(slow, folder, present);
      return { name, texts: new Map(present.map((file, at) => [file, texts[at]?.trim() ?? ""])) };
    });
  };
}
