import { sysfsSource } from "../../host/things.js";
import type { Entry } from "../../metrics/entry.js";
import { perDevice } from "../../metrics/node.js";

const filesystems = sysfsSource("fs/xfs", async ({ files }, folder) =>
  (await import("./linux.js")).filesystemsReader(files, folder),
);

const btree = (name: string, tree: string): Record<string, string> => ({
  [`${name}_lookups`]: `Searches of ${tree}.`,
  [`${name}_compares`]: `Keys compared in ${tree}.`,
  [`${name}_records_inserted`]: `Records added to ${tree}.`,
  [`${name}_records_deleted`]: `Records taken from ${tree}.`,
});

/** By line of the file, and in the order of its figures: `struct __xfsstats` in the kernel's fs/xfs/xfs_stats.h. */
const LINES: Record<string, Record<string, string>> = {
  extent_alloc: {
    extent_allocation_extents_allocated: "Extents allocated.",
    extent_allocation_blocks_allocated: "Blocks allocated.",
    extent_allocation_extents_freed: "Extents freed.",
    extent_allocation_blocks_freed: "Blocks freed.",
  },
  abt: btree("allocation_btree", "the trees of free space"),
  blk_map: {
    block_mapping_reads: "Mappings of file blocks made for reading.",
    block_mapping_writes: "Mappings of file blocks made for writing.",
    block_mapping_unmaps: "Mappings of file blocks removed.",
    block_mapping_extent_list_insertions: "Extents added to files' lists.",
    block_mapping_extent_list_deletions: "Extents taken from files' lists.",
    block_mapping_extent_list_lookups: "Searches of files' extent lists.",
    block_mapping_extent_list_compares: "Extents compared in searches of files' lists.",
  },
  bmbt: btree("block_map_btree", "files' block trees"),
  dir: {
    directory_operation_lookup: "Names looked up that the kernel had not cached.",
    directory_operation_create: "Directory entries made.",
    directory_operation_remove: "Directory entries removed.",
    directory_operation_getdents: "Calls that read a directory's entries.",
  },
  ig: {
    inode_operation_attempts: "Searches of the inode cache.",
    inode_operation_found: "Searches that found the inode in the cache.",
    inode_operation_recycled: "Searches that met an inode which was being reclaimed.",
    inode_operation_missed: "Searches that did not find the inode in the cache.",
    inode_operation_duplicates: "Inodes read in that another task had cached meanwhile.",
    inode_operation_reclaims: "Inodes dropped from the cache.",
    inode_operation_attribute_changes: "Changes of an inode's attributes.",
  },
  rw: { write_calls: "System calls that wrote to a file.", read_calls: "System calls that read from a file." },
  vnodes: {
    vnode_active: "Inodes in use now; in spite of its name, it falls too.",
    vnode_allocate: "Vnodes allocated; always 0 on Linux.",
    vnode_get: "Vnodes fetched; always 0 on Linux.",
    vnode_hold: "Vnodes held; always 0 on Linux.",
    vnode_release: "Inodes released.",
    vnode_reclaim: "Inodes reclaimed.",
    vnode_remove: "Inodes removed from memory.",
  },
};

export function metrics(): Entry[] {
  const define = perDevice(filesystems);
  return Object.entries(LINES).flatMap(([line, figures]) =>
    Object.entries(figures).map(([name, help], at) =>
      define(`node_xfs_${name}_total`, help, ({ rows }) => rows.get(line)?.[at]),
    ),
  );
}
