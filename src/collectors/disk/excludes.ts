const VIRTUAL_DISK = /^(?:z?ram|loop|fd)\d+$/;
// The kernel numbers a partition after its disk's name, with a "p" between if that name ends in a digit.
const PARTITION = /^(?:[hsv]d|xvd|dasd)[a-z]+\d+$|\dp\d+$/;

/** Partitions would be counted twice in a sum over disks. */
export function isExcludedDisk(name: string): boolean {
  return VIRTUAL_DISK.test(name) || PARTITION.test(name);
}
