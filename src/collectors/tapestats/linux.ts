// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-class-scsi_tape
import type { Filter } from "../../filter/filter.js";
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { ended, parseInteger } from "../../host/scanner.js";
import { type Figures, quickThings } from "../../host/things.js";

/** The driver prints no newline. */
const parseCount = (bytes: Buffer): number => parseInteger(ended(bytes));

/** `nst0`, `st0a` and the like are other modes of the same drive. The driver counts in memory, and moves no tape. */
export function drivesReader(
  files: HostFiles,
  all: string,
  filter: Filter,
  names: readonly string[],
): Reader<Figures[]> {
  const wanted = { test: (name: string) => /^st\d+$/.test(name) && filter.accepts(name) };
  return quickThings(files, all, wanted, async (folder, drive) => {
    const values = new Map<string, number | undefined>();
    for (const name of names) values.set(name, await files.readIfPresent(`${folder}/stats/${name}`, parseCount));
    return { labels: [drive], values };
  });
}
