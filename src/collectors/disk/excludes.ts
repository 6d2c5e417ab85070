const VIRTUAL_DISK = /^(?:z?ram|loop|fd)\d+$/;
// The kernel numbers a partition after its disk's name, with a "p" between if that name ends in a digit.
const PARTITION = /^(?:[hsv]d|xvd|dasd)[a-z]+\d+$|\dp\d+$/;

/** Partitions would be counted twice in a sum over disks. The name decides only where the host does not say. */
export function isExcludedDisk(name: string, isPartition?: (name: string) => boolean | undefined): boolean {
  return VIRTUAL_DISK.test(name) || (isPartition?.(name) ?? PARTITION.test(name));
}
