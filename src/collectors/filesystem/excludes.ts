/** What is left out unless the user asks for it. */

/** Filesystems that hold no data or are always full. tmpfs is not among them: it fills up. */
const PSEUDO_FILESYSTEMS = new Set(
  `autofs binfmt_misc bpf cgroup cgroup2 configfs debugfs devpts devtmpfs efivarfs erofs fusectl hugetlbfs iso9660
   mqueue nsfs overlay proc pstore ramfs rpc_pipefs securityfs selinuxfs squashfs sysfs tracefs
   cd9660 cdfs devfs devicefs fdesc fdescfs kernfs linprocfs linsysfs mqueuefs null nullfs procfs ptyfs`.split(/\s+/),
);

/** DVDs and audio CDs. On Linux, UDF is served as node_exporter serves it. */
const DISCS = new Set(["udf", "cddafs"]);

export function isExcludedFilesystemType(type: string, os = "linux"): boolean {
  return PSEUDO_FILESYSTEMS.has(type) || (os !== "linux" && DISCS.has(type));
}

const KERNEL_TREE = /^\/(?:dev|proc|sys)(?:\/|$)/;
// The folders themselves stay: they are often disks of their own.
const CONTAINER_MOUNT =
  /^\/(?:run\/(?:credentials|containerd|docker)|var\/lib\/(?:docker|containerd|containers\/storage|kubelet))\//;
/** Distributions and operators move those folders. These tell a pod's mount by what the kubelet or a runtime put in its path. */
const POD_MOUNTS = [
  /\/(?:var\/lib\/kubelet|kubelet\/(?:pods|plugins)|containers\/storage)\//,
  /\/run\/(?:[^/]+\/)?containerd\//,
  /\/pods\/(?:[\da-f]{32}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})\//,
  /\/pods\/[^/]+\/(?:volumes\/kubernetes\.io~|volume-subpaths\/)/,
  /\/(?:plugins\/kubernetes\.io|io\.containerd\.[^/]+)\//,
  /\/(?:[a-z]+-)?containers\/[\da-f]{64}\//,
];
// macOS's own volumes repeat the space of the Data volume's container.
const MACOS_VOLUME = /^\/System\/Volumes\/(?!Data(?:\/|$))/;
// Its assets, simulators and toolchains are images that are always full, under names that change.
const MACOS_IMAGE =
  /^\/(?:System\/Library\/AssetsV2|Library\/Developer\/CoreSimulator|private\/var\/run\/com\.apple\.security\.cryptexd)\//;
// Each hour's snapshot is mounted under a new name.
const TIME_MACHINE = /^\/Volumes\/(?:com\.apple\.TimeMachine\.localsnapshots|\.timemachine)\//;

export function isExcludedMountPoint(path: string): boolean {
  return [KERNEL_TREE, CONTAINER_MOUNT, ...POD_MOUNTS, MACOS_VOLUME, MACOS_IMAGE, TIME_MACHINE].some((pattern) =>
    pattern.test(path),
  );
}
