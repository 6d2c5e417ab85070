// https://www.kernel.org/doc/Documentation/ABI/testing/sysfs-block-dm
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { namesIn, quickThings } from "../../host/things.js";

export interface Path {
  readonly name: string;
  /** That of the SCSI device or NVMe controller. Other kinds of device have none. */
  readonly state: string | undefined;
}

export interface MultipathDevice {
  readonly name: string | undefined;
  /** `dm-0` */
  readonly kernelName: string;
  readonly uuid: string;
  readonly suspended: number | undefined;
  readonly sizeBytes: number;
  readonly paths: readonly Path[];
}

const SECTOR_BYTES = 512;

/** All of it is served from memory, also while a device is suspended or has no path left. */
export function devicesReader(files: HostFiles, block: string): Reader<MultipathDevice[]> {
  return quickThings(files, block, /^dm-\d+$/, async (folder, kernelName) => {
    const uuid = await files.line(`${folder}/dm/uuid`);
    // multipathd's mark. A partition of such a device has `part1-mpath-`.
    if (!uuid?.startsWith("mpath-")) return undefined;
    const paths: Path[] = [];
    for (const name of (await namesIn(files, `${folder}/slaves`, /./)) ?? []) {
      const state = (await files.line(`${block}/${name}/device/state`)) ?? "";
      paths.push({ name, state: /^[a-z][\w ()-]+$/.test(state) ? state : undefined });
    }
    return {
      name: await files.line(`${folder}/dm/name`),
      kernelName,
      uuid,
      suspended: await files.integer(`${folder}/dm/suspended`),
      sizeBytes: Number(await files.integer(`${folder}/size`)) * SECTOR_BYTES,
      paths,
    };
  });
}
