// drivers/scsi/scsi_transport_fc.c of the kernel
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { type Figures, readFigures, readTexts, slowThings } from "../../host/things.js";

export interface FibreHost extends Figures {
  readonly texts: readonly (string | undefined)[];
}

/** All ones stand for a figure that the driver does not keep. */
const counterOf = (text = ""): number => (/^0x(?!f{16})[\da-f]{1,16}$/.test(text) ? Number(text) : Number.NaN);

/** Drivers ask the adapter's firmware for each of the statistics, and for the speed and the state. */
export function hostsReader(
  files: HostFiles,
  all: string,
  textFiles: readonly string[],
  statistics: readonly string[],
): Reader<FibreHost[]> {
  return slowThings(files, all, /./, async (slow, folder, name) => ({
    labels: [name],
    texts: (await readTexts(slow, folder, textFiles)).map((text) => text?.replace(/^0x(?=[\da-f]+$)/, "")),
    values: await readFigures(slow, `${folder}/statistics`, statistics, counterOf),
  }));
}
