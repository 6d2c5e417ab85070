import type { ExporterOptions } from "../../src/index.js";
import { type Files, openHost } from "../support/hosts.js";

/** Files of one line each, in one folder. */
export function folder(path: string, values: Record<string, string | number>): Files {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [`${path}/${name}`, `${value}\n`]));
}

export const hexRow = (...values: number[]) =>
  `${values.map((value) => value.toString(16).padStart(8, "0")).join(" ")}\n`;

const taskStat = (id: number, state: string, threads: number) =>
  `${id} (a) b) ${state} 1 1 1 0 -1 4194560 12 0 7 0 15 5 0 0 20 0 ${threads} 0 101 1048576 25 18446744073709551615${" 0".repeat(27)}\n`;

/** An interface that is switched off, which has no carrier, dormancy, speed or duplex. */
const SWITCHED_OFF = {
  addr_assign_type: 1,
  address: "02:00:00:00:00:09",
  broadcast: "ff:ff:ff:ff:ff:ff",
  carrier_changes: 7,
  carrier_down_count: 3,
  carrier_up_count: 4,
  dev_id: "0x1a",
  flags: "0x1002",
  ifalias: "",
  ifindex: 9,
  iflink: 8,
  link_mode: 0,
  mtu: 1400,
  name_assign_type: 2,
  netdev_group: 5,
  operstate: "down",
  tx_queue_len: 1000,
  type: 1,
};
const RUNNING = {
  ...SWITCHED_OFF,
  flags: "0x1003",
  operstate: "up",
  carrier: 1,
  dormant: 0,
  speed: 25_000,
  duplex: "full",
};

export const link = (name: string, values = {}) => folder(`sys/class/net/${name}`, { ...RUNNING, ...values });

const cpuFiles = (id: number): Files =>
  folder(`sys/devices/system/cpu/cpu${id}`, {
    "cpufreq/cpuinfo_cur_freq": 2_100_000 + id,
    "cpufreq/cpuinfo_min_freq": 400_000,
    "cpufreq/cpuinfo_max_freq": 3_800_000,
    "cpufreq/cpuinfo_transition_latency": 0,
    "cpufreq/scaling_min_freq": 800_000,
    "cpufreq/scaling_max_freq": 3_500_000 + id,
    "cpufreq/scaling_governor": "powersave",
    "cpufreq/scaling_available_governors": "performance powersave ",
    "cpufreq/scaling_driver": "acpi-cpufreq",
    "cpufreq/scaling_setspeed": "<unsupported>",
    "cpufreq/related_cpus": id,
    "thermal_throttle/core_throttle_count": 12,
    "thermal_throttle/package_throttle_count": 30,
  });

const CONNTRACK_HEADER =
  "entries  clashres found new invalid ignore delete chainlength insert insert_failed drop early_drop icmp_error  expect_new expect_create expect_delete search_restart\n";
const from = (first: number, count: number) => Array.from({ length: count }, (_, at) => first + at);

/** What the `server` fixture needs beside its own files to give every `node_*` metric. */
export const NODE_FILES: Files = {
  "etc/os-release":
    'NAME="Example Linux"\nID=example\nID_LIKE="debian ubuntu"\nVERSION_ID="12.4.1"\nVERSION="12 (heron)"\nVERSION_CODENAME=heron\nPRETTY_NAME="Example Linux 12 (heron)"\nVARIANT=Server\nVARIANT_ID=server\nBUILD_ID=77\nIMAGE_ID=db\nIMAGE_VERSION=3\nSUPPORT_END=2030-01-02\n',
  ...Object.fromEntries([1, 2, 310, 311, 400, 500].map((pid) => [`proc/${pid}/task/${pid}/comm`, "a\n"])),
  "proc/600/stat": taskStat(600, "S", 3),
  "proc/600/task/600/stat": taskStat(600, "S", 3),
  "proc/600/task/601/stat": taskStat(601, "R", 3),
  "proc/600/task/602/stat": taskStat(602, "D", 3),
  "proc/net/netstat":
    "TcpExt: SyncookiesSent ListenDrops DelayedACKs TCPTimeouts TCPOFOQueue TCPRcvQDrop\nTcpExt: 1 2 3 4 5 6\nIpExt: InNoRoutes InOctets OutOctets\nIpExt: 7 5000000123 1200000456\n",
  "proc/net/snmp6":
    "Ip6InReceives   \t70\nIp6InOctets     \t9100\nIcmp6InMsgs \t11\nUdp6NoPorts \t2\nUdpLite6InErrors \t1\n",
  "proc/net/softnet_stat": [0, 1, 2, 3]
    .map((cpu) => hexRow(0xabc0 + cpu, 1, 2, 0, 0, 0, 0, 0, 3, 4, 5, 26, cpu, 26, 0))
    .join(""),
  "proc/net/stat/nf_conntrack": CONNTRACK_HEADER + hexRow(...from(10, 17)) + hexRow(10, ...from(101, 16)),
  "proc/pressure/irq": "full avg10=0.00 avg60=0.00 avg300=0.00 total=1500000\n",
  ...folder("proc/sys/kernel", { domainname: "(none)", "random/entropy_avail": 250, "random/poolsize": 256 }),
  "run/udev/data/b8:0":
    "S:disk/by-id/ata-Spinner_Z1\nE:ID_ATA=1\nE:ID_MODEL=Spinner_4T\nE:ID_SERIAL=Spinner_4T_Z1\nE:ID_SERIAL_SHORT=Z1\nE:ID_REVISION=A7\nE:ID_WWN=0x5000aa\nE:ID_PATH=pci-0000:00:1f.2-ata-1\nE:ID_ATA_WRITE_CACHE=1\nE:ID_ATA_WRITE_CACHE_ENABLED=0\nE:ID_ATA_ROTATION_RATE_RPM=7200\n",
  "run/udev/data/b253:0":
    "E:DM_NAME=vg-data\nE:DM_UUID=LVM-abc\nE:DM_VG_NAME=vg\nE:DM_LV_NAME=data\nE:DM_LV_LAYER=\nE:ID_FS_TYPE=xfs\nE:ID_FS_USAGE=filesystem\nE:ID_FS_UUID=11-22\n",
  "sys/block/sda/queue/rotational": "1\n",
  "sys/block/nvme0n1/queue/rotational": "0\n",
  ...link("eth0", { ifalias: 'uplink "a"', "device/vendor": "0x8086", "statistics/rx_nohandler": 13 }),
  ...link("lo", { operstate: "unknown", flags: "0x9", speed: -1, duplex: "unknown", type: 772 }),
  ...folder("sys/class/net/spare", SWITCHED_OFF),
  "sys/class/net/bonding_masters": "\n",
  ...Object.assign({}, ...[0, 1, 2, 3].map(cpuFiles)),
  "sys/devices/system/cpu/isolated": "1-2\n",
  ...folder("sys/devices/system/clocksource/clocksource0", {
    available_clocksource: "tsc hpet acpi_pm ",
    current_clocksource: "tsc",
  }),
};

export function openNodeHost(files: Files = {}, options: ExporterOptions = {}) {
  return openHost({ ...NODE_FILES, ...files }, { ...options, metrics: { conventions: "node", ...options.metrics } });
}

export async function scrapeNodeHost(files: Files = {}, options: ExporterOptions = {}) {
  return (await openNodeHost(files, options)).scrape();
}
