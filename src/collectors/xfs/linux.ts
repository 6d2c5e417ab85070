// fs/xfs/xfs_stats.c of the kernel
import { type FigureRows, parseFigureRows } from "../../host/figure-rows.js";
import type { HostFiles } from "../../host/files.js";
import type { Reader } from "../../host/pass.js";
import { quickThings } from "../../host/things.js";

export interface XfsFilesystem {
  readonly name: string;
  readonly rows: FigureRows;
}

/** `stats` has the sums over all filesystems. */
const DEVICE = /^(?!stats$)/;

/** The kernel adds up its counters for each CPU and takes no lock, so a hung filesystem answers too. */
export function filesystemsReader(files: HostFiles, folder: string): Reader<XfsFilesystem[]> {
  return quickThings(files, folder, DEVICE, async (path, name) => {
    const rows = await files.readIfPresent(`${path}/stats/stats`, parseFigureRows);
    return rows && { name, rows };
  });
}
