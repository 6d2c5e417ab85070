import { test } from "vitest";
import { expectNoInventedValues } from "../../support/trees.js";
import * as hosts from "./hosts.js";

test.for([
  ["xfs", hosts.XFS],
  ["btrfs", hosts.BTRFS],
  ["zfs", hosts.ZFS],
  ["bcache", hosts.BCACHE],
  ["bcachefs", hosts.BCACHEFS],
  ["nfs nfsd", hosts.NFS],
  ["nvme nvmesubsystem", hosts.NVME],
  ["dmmultipath", hosts.MULTIPATH],
  ["tapestats", hosts.TAPES],
  ["fibrechannel", hosts.FIBRE_CHANNEL],
  ["infiniband", hosts.INFINIBAND],
] as const)("%s: any bytes, cut anywhere, invent no value", ([names, tree], context) =>
  expectNoInventedValues(context, tree, {
    collectors: names.split(" "),
    conventions: "node,1.34",
    flags: ["--collector.bcache.priorityStats"],
    uncut: /scsi_tape/,
    ofNames: /_info\{|^node_btrfs_allocation_ratio|^node_nvmesubsystem_paths\{/,
  }),
);
