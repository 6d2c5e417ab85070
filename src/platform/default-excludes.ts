/** What is left out unless the user asks for it. */

const VIRTUAL_DISK = /^(?:z?ram|loop|fd)\d+$/;
// The kernel numbers a partition after its disk's name, with a "p" between if that name ends in a digit.
const PARTITION = /^(?:[hsv]d|xvd|dasd)[a-z]+\d+$|\dp\d+$/;

/** Partitions would be counted twice in a sum over disks. */
export function isExcludedDisk(name: string): boolean {
  return VIRTUAL_DISK.test(name) || PARTITION.test(name);
}

/** Filesystems that hold no data or are always full. tmpfs is not among them: it fills up. */
const PSEUDO_FILESYSTEMS = new Set(
  `autofs binfmt_misc bpf cgroup cgroup2 configfs debugfs devpts devtmpfs efivarfs erofs fusectl hugetlbfs iso9660
   mqueue nsfs overlay proc pstore ramfs rpc_pipefs securityfs selinuxfs squashfs sysfs tracefs`.split(/\s+/),
);

export function isExcludedFilesystemType(type: string): boolean {
  return PSEUDO_FILESYSTEMS.has(type);
}

const KERNEL_TREE = /^\/(?:dev|proc|sys)(?:\/|$)/;
// The folders themselves stay: they are often disks of their own.
const CONTAINER_MOUNT =
  /^\/(?:run\/(?:credentials|containerd|docker)|var\/lib\/(?:docker|containerd|containers\/storage|kubelet))\//;

export function isExcludedMountPoint(path: string): boolean {
  return KERNEL_TREE.test(path) || CONTAINER_MOUNT.test(path);
}
