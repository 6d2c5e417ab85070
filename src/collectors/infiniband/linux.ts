// https://www.kernel.org/doc/Documentation/ABI/stable/sysfs-class-infiniband
import type { Filter } from "../../filter/filter.js";
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { type Figures, namesIn, readFigures, readTexts, slowThings } from "../../host/things.js";

export interface Adapter {
  readonly name: string;
  /** Board id, firmware version and type. */
  readonly identity: readonly (string | undefined)[];
  readonly ports: readonly Figures[];
}

/** A count, a state (`4: ACTIVE`) or a rate (`2.5 Gb/sec (1X SDR)`). A port without counters says `N/A (no PMA)`. */
const figureOf = (text = ""): number => Number(/^\d{1,20}(?=$|: )|^\d{1,6}(?:\.\d)?(?= Gb\/sec)/.exec(text)?.[0]);

/** Each counter is a command to the adapter's firmware. A driver has only some, and may refuse any. */
export function adaptersReader(
  files: HostFiles,
  all: string,
  filter: Filter,
  portFiles: readonly string[],
): Reader<Adapter[]> {
  return slowThings(files, all, { test: (name) => filter.accepts(name) }, async (slow, folder, name) => {
    const identity = await readTexts(slow, folder, ["board_id", "fw_ver", "hca_type"]);
    const ports: Figures[] = [];
    for (const port of (await namesIn(files, `${folder}/ports`, /^\d+$/)) ?? [])
      ports.push({
        labels: [name, port],
        values: await readFigures(slow, `${folder}/ports/${port}`, portFiles, figureOf),
      });
    return { name, identity, ports };
  });
}
