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
   mqueue nsfs overlay proc pstore ramfs rpc_pipefs securityfs selinuxfs squashfs sysfs tracefs
   cd9660 cdfs devfs fdescfs kernfs linprocfs linsysfs mqueuefs nullfs procfs ptyfs`.split(/\s+/),
);

export function isExcludedFilesystemType(type: string): boolean {
  return PSEUDO_FILESYSTEMS.has(type);
}

const KERNEL_TREE = /^\/(?:dev|proc|sys)(?:\/|$)/;
// The folders themselves stay: they are often disks of their own.
const CONTAINER_MOUNT =
  /^\/(?:run\/(?:credentials|containerd|docker)|var\/lib\/(?:docker|containerd|containers\/storage|kubelet))\//;
// macOS's own volumes repeat the space of the Data volume's container, and its simulators' images are always full.
const MACOS_VOLUME = /^\/(?:System\/Volumes\/(?!Data(?:\/|$))|Library\/Developer\/CoreSimulator\/)/;

export function isExcludedMountPoint(path: string): boolean {
  return KERNEL_TREE.test(path) || CONTAINER_MOUNT.test(path) || MACOS_VOLUME.test(path);
}

/** Of vmstat's many lines, those that node_exporter serves unless told otherwise. */
export function isExcludedPagingCounter(name: string): boolean {
  return !/^(?:pgpg|pswp|oom_kill|pg.*fault)/.test(name);
}

/** Likewise for the network stack's counters, which are named like `Tcp_InSegs`. */
const PROTOCOL_COUNTERS = [
  /_InErr(?:or)?s$/,
  /^Ip_Forwarding$/,
  /^Ip(?:6|Ext)_(?:In|Out)Octets$/,
  /^Icmp6?_(?:In|Out)Msgs$/,
  /^Tcp_(?:(?:Active|Passive)Opens|(?:In|Out|Retrans)Segs|OutRsts|CurrEstab)$/,
  /^TcpExt_(?:Listen|Syncookies|TCP(?:SynRetrans|Timeouts|OFOQueue|RcvQDrop)$)/,
  /^Udp6?_(?:(?:In|Out)Datagrams|(?:Rcv|Snd)bufErrors|NoPorts)$/,
];

export function isExcludedProtocolCounter(name: string): boolean {
  return !PROTOCOL_COUNTERS.some((pattern) => pattern.test(name));
}
