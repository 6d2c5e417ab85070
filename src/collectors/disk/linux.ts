// https://docs.kernel.org/admin-guide/iostats.html
import type { Filter } from "../../filter/filter.js";
import type { HostFiles } from "../../host/files.js";
import { type Reader, reportTo } from "../../host/pass.js";
import { Scanner } from "../../host/scanner.js";
import type { Disk } from "./reading.js";

/** The unit of these files, whatever the device's own sector size. */
const SECTOR_BYTES = 512;

/** Times are 32-bit on many kernels. They are passed on as they wrap, which Prometheus reads as a reset. */
export function parseDiskstats(bytes: Buffer, filter: Filter): Disk[] | undefined {
  filter.survey(() => bytes.toString().match(/(?<=^\s*\d+\s+\d+ )\S+/gm) ?? []);
  const line = new Scanner(bytes);
  const disks = new Map<string, Disk>();
  let understood = bytes.length === 0;
  while (line.nextLine()) {
    const major = line.integer();
    const minor = line.integer();
    const name = line.word();
    if (Number.isNaN(major + minor) || name === "") continue;
    understood = true;
    if (!filter.accepts(name)) continue;
    const disk = {
      name,
      reads: line.integer(),
      mergedReads: line.integer(),
      readBytes: line.integer() * SECTOR_BYTES,
      readSeconds: line.integer() / 1000,
      writes: line.integer(),
      mergedWrites: line.integer(),
      writtenBytes: line.integer() * SECTOR_BYTES,
      writeSeconds: line.integer() / 1000,
      pending: line.integer(),
      busySeconds: line.integer() / 1000,
      weightedBusySeconds: line.integer() / 1000,
      linux: {
        major,
        minor,
        // Since Linux 4.18, and the flushes since 5.5.
        discards: line.integer(),
        mergedDiscards: line.integer(),
        discardedSectors: line.integer(),
        discardSeconds: line.integer() / 1000,
        flushes: line.integer(),
        flushSeconds: line.integer() / 1000,
      },
    };
    // In a shorter line the columns mean other things, as they did for partitions before Linux 2.6.25.
    if (Number.isNaN(disk.weightedBusySeconds)) continue;
    // Drivers that miscount take this below zero, and the kernel prints it unsigned.
    if (disk.pending >= 2 ** 31) disk.pending = Number.NaN;
    disks.set(name, disk);
  }
  return understood ? [...disks.values()] : undefined;
}

/** sysfs spells cciss/c0d0 as cciss!c0d0. */
export const sysfsName = (name: string): string => name.replace(/[/\0]/g, "!");

/** Tells disks from partitions as sysfs does: `block` lists only disks, and a partition has a file of that name. */
export class BlockDevices {
  readonly #files: HostFiles;
  #disks = new Set<string>();

  constructor(files: HostFiles) {
    this.#files = files;
  }

  async refresh(): Promise<void> {
    this.#disks = new Set(await this.#files.list(this.#files.sys("block")).catch(() => []));
  }

  /** Nothing where sysfs does not know the device. */
  isPartition(name: string): boolean | undefined {
    if (this.#disks.has(sysfsName(name))) return false;
    const path = this.#files.sys(`class/block/${sysfsName(name)}/partition`);
    return (this.#files.isInPlace(path) && this.#files.exists(path)) || undefined;
  }
}

export function diskSizesReader(files: HostFiles, disks: Reader<Disk[]>): Reader<{ name: string; bytes: number }[]> {
  // Partitions are only under class/block.
  const readSectors = async (entry: string): Promise<number | undefined> =>
    (await files.integer(files.sys(`block/${entry}/size`))) ?? files.integer(files.sys(`class/block/${entry}/size`));
  return async (pass, fail) => {
    const sizes: { name: string; bytes: number }[] = [];
    for (const { name = "" } of (await pass.read(disks)) ?? []) {
      const sectors = await readSectors(sysfsName(name)).catch(reportTo(fail));
      if (sectors !== undefined) sizes.push({ name, bytes: sectors * SECTOR_BYTES });
    }
    return sizes;
  };
}
