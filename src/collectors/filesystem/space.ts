import type { Space } from "./reading.js";

/** What statfs(2) tells, with `bsize` as the unit of the block counts. */
export interface BlockCounts {
  bsize: number;
  blocks: number;
  bfree: number;
  bavail: number;
  files: number;
  ffree: number;
}

/** A mount's size, or the kind of error that it gave instead. */
export type Answer = Space | string;

/** Past this a count is a negative number in disguise: "unknown", or a reserve that is overdrawn. */
const NEGATIVE = 2 ** 63;

export function spaceOf({ bsize, blocks, bfree, bavail, files, ffree }: BlockCounts): Space {
  const total = blocks < NEGATIVE ? blocks : Number.NaN;
  const unused = bfree < NEGATIVE ? Math.min(bfree, total) : Number.NaN;
  const free = bavail >= 0 && bavail < NEGATIVE ? Math.min(bavail, unused) : Math.min(0, unused);
  const countsInodes = bsize > 0 && files < NEGATIVE && ffree <= files;
  // The kernel's answer for another user's FUSE mount is all zeros, the size of a block too.
  const unit = bsize > 0 ? bsize : Number.NaN;
  return {
    totalBytes: total * unit,
    usedBytes: (total - unused) * unit,
    freeBytes: free * unit,
    reservedBytes: (unused - free) * unit,
    totalInodes: countsInodes ? files : undefined,
    freeInodes: countsInodes ? ffree : undefined,
  };
}
