// https://man7.org/linux/man-pages/man8/udevadm.8.html

import { type HostFiles, isOutOfReach } from "../../host/files.js";
import { halfOf, type Pass, type Reader } from "../../host/pass.js";
import { hostText } from "../../support/text.js";
import { sysfsName } from "./linux.js";
import type { Disk, DiskIdentity } from "./reading.js";

/** File times are coarse: a second change this soon after the first may leave the time as it was. */
const SETTLE_MS = 100;
const PROPERTY = /^E:((?:ID|DM|SCSI_IDENT)_\w+)=(.*)\n/gm;

/**
 * What udev and sysfs say of each disk. udev replaces a disk's file whenever anything about it changes, which moves
 * the time of the folder; until then, and while the disk keeps its numbers, that file is not read again.
 */
export function diskIdentitiesReader(
  files: HostFiles,
  disks: Reader<Disk[]>,
  udevFolder: string,
): Reader<DiskIdentity[]> {
  let known = new Map<string, DiskIdentity>();
  let knownAt: number | undefined;

  // A confined exporter may be kept from udev's files. The disk's counters are no less true for that.
  const readProperties = (major: number, minor: number): Promise<DiskIdentity["properties"]> =>
    files.readIfPresent(`${udevFolder}/b${major}:${minor}`, parseProperties).then(
      (properties) => properties ?? new Map(),
      (error: unknown) => {
        if (!isOutOfReach(error)) throw error;
        return new Map();
      },
    );

  /** It waits for a lock that is held while the disk's queue drains, which on a dead disk is for ever. */
  const readRotational = (name: string, pass: Pass): Promise<number | undefined> => {
    const queue = files.sys(`block/${sysfsName(name)}/queue`);
    return files.offLoop(halfOf(pass), queue, (slow) => slow.integer(`${queue}/rotational`));
  };

  return async (pass, fail) => {
    const reading = await pass.read(disks);
    if (!reading) return undefined;
    const changedAt = (await files.isReadable(udevFolder)) ? (await files.inspect(`${udevFolder}/.`))?.mtimeMs : 0;
    if (changedAt !== knownAt) known.clear();
    knownAt = Math.abs(Date.now() - (changedAt ?? 0)) > SETTLE_MS ? changedAt : Number.NaN;

    const current = new Map<string, DiskIdentity>();
    for (const { name, linux } of reading) {
      if (name === undefined || !linux) continue;
      const { major, minor } = linux;
      const last = known.get(name);
      const isSame = last?.major === major && last.minor === minor;
      const properties = isSame ? last.properties : await readProperties(major, minor);
      current.set(name, { name, major, minor, rotational: isSame ? last.rotational : undefined, properties });
    }
    const update = async (disk: DiskIdentity): Promise<void> => {
      const rotational = await readRotational(disk.name, pass);
      disk.rotational = Number.isNaN(rotational) ? undefined : rotational;
    };
    await Promise.all([...current.values()].map((disk) => update(disk).catch(fail)));
    known = current;
    return [...current.values()];
  };
}

function parseProperties(bytes: Buffer): Map<string, string> {
  return new Map([...hostText(bytes).matchAll(PROPERTY)].map(([, key = "", value = ""]) => [key, value]));
}
