// https://docs.kernel.org/admin-guide/sysctl/fs.html#file-max-file-nr

import { firstLine } from "../../host/scanner.js";

export function parseFileNr(bytes: Buffer): { allocated: number; limit: number } | undefined {
  const line = firstLine(bytes);
  const allocated = line.integer();
  // The allocated handles that are free: always 0 since Linux 2.6.
  line.skip(1);
  return Number.isNaN(allocated) ? undefined : { allocated, limit: line.integer() };
}
