// https://docs.kernel.org/admin-guide/md.html
import { readDevices, readLines, signedOf } from "../../host/device-files.js";
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { type MdstatArray, parseMdstat } from "./mdstat.js";

export interface RaidArray extends MdstatArray {
  /** The slots of the array, and how many of them lack a working disk, as sysfs counts them. */
  readonly slots: number;
  readonly emptySlots: number;
  /** Where mdstat still says `active` of a stripe that has lost a disk, sysfs says `broken`. */
  readonly isBroken: boolean;
}

export function arraysReader(files: HostFiles): Reader<RaidArray[]> {
  const path = files.proc("mdstat");
  return async (pass, fail) => {
    const listed = await files.offLoop(pass, path, (slow) => slow.readIfPresent(path, parseMdstat));
    if (!listed) return undefined;
    const devices = listed.map(({ name }) => ({ name, folder: files.sys(`block/${name}/md`) }));
    const details = new Map(
      await readDevices({ files, pass, fail }, devices, async (slow, { name, folder }) => {
        return [name, await readLines(slow, folder, ["raid_disks", "degraded", "array_state"])] as const;
      }),
    );
    return listed.map((array) => {
      const [slots, emptySlots, state] = details.get(array.name) ?? [];
      return {
        ...array,
        // During a reshape the old number follows, as in `4 (3)`.
        slots: signedOf(slots?.split(" ")[0]),
        emptySlots: signedOf(emptySlots),
        isBroken: array.activity === "broken" || state === "broken",
      };
    });
  };
}
