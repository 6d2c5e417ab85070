/** Writes made-up hosts of any size as plain files, on top of the `server` fixture. */
import { cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

export const LARGE = { cpus: 256, interfaces: 500, disks: 200 };

const range = (count) => Array.from({ length: count }, (_, at) => at);
const hexRow = (values) => values.map((value) => value.toString(16).padStart(8, "0")).join(" ");

export function writeHost(root, { cpus, interfaces, disks }) {
  // Counters of realistic lengths that differ from each other, since those are what gzip has to work on.
  let seed = 1;
  const counters = (...digits) =>
    digits.map((length) => {
      seed = (seed * 48_271) % 2_147_483_647;
      return Math.floor((seed / 2_147_483_647) * 10 ** length);
    });
  const write = (folder, files) => {
    for (const [name, value] of Object.entries(files)) {
      mkdirSync(dirname(join(root, folder, name)), { recursive: true });
      writeFileSync(join(root, folder, name), `${Array.isArray(value) ? value.join("\n") : value}\n`);
    }
  };

  cpSync(new URL("../fixtures/server", import.meta.url), root, { recursive: true });
  for (const folder of ["class/net", "block", "devices"]) rmSync(join(root, "sys", folder), { recursive: true });
  const interfaceNames = range(interfaces).map((at) => (at < 4 ? `eth${at}` : `veth${counters(9)[0].toString(16)}`));
  const ticks = () => [...counters(8, 5, 7, 9, 6, 4, 6, 4), 0, 0].join(" ");

  write("proc", {
    stat: [
      `cpu  ${ticks()}`,
      ...range(cpus).map((id) => `cpu${id} ${ticks()}`),
      `intr ${counters(11, ...range(4 * cpus).map((at) => at % 8)).join(" ")}`,
      "ctxt 915400321\nbtime 1790000000\nprocesses 424242\nprocs_running 12\nprocs_blocked 1",
      `softirq ${counters(10, 2, 9, 5, 9, 7, 0, 6, 9, 3, 9).join(" ")}`,
    ],
    diskstats: range(disks).map(
      (at) => ` 259 ${at} nvme${at}n1 ${counters(7, 5, 10, 7, 8, 6, 10, 8, 1, 7, 8, 4, 0, 8, 4, 6, 5).join(" ")}`,
    ),
    "net/dev": [
      "Inter-|   Receive                                                |  Transmit",
      " face |bytes    packets errs drop fifo frame compressed multicast|bytes    packets errs drop fifo colls carrier compressed",
      ...interfaceNames.map(
        (name) => `${name}: ${counters(12, 9, 1, 3, 0, 0, 0, 4, 12, 9, 1, 2, 0, 0, 0, 0).join(" ")}`,
      ),
    ],
    "net/softnet_stat": range(cpus).map((id) => hexRow([...counters(8, 1, 3, 0, 0, 0, 0, 0, 0, 5, 0, 0), id])),
    "net/netstat": "TcpExt: ListenDrops TCPTimeouts\nTcpExt: 12 345\nIpExt: InOctets OutOctets\nIpExt: 5000123 1200456",
    "net/snmp6": "Ip6InOctets \t9100",
    "net/stat/nf_conntrack": [
      "entries clashres found new invalid ignore delete chainlength insert insert_failed drop early_drop icmp_error expect_new expect_create expect_delete search_restart",
      ...range(cpus).map(() => hexRow([9000, ...counters(2, 3, 0, 4, 0, 0, 0, 0, 1, 1, 0, 2, 0, 0, 0, 3)])),
    ],
    "sys/kernel/random/entropy_avail": 256,
    "sys/kernel/random/poolsize": 256,
  });
  write("sys/devices/system/clocksource/clocksource0", { available_clocksource: "tsc ", current_clocksource: "tsc" });
  // Without it, node_exporter reads no CPU's rate.
  write("sys/devices/system/cpu", { offline: "" });

  for (const id of range(cpus)) {
    write(`sys/devices/system/cpu/cpu${id}/topology`, { core_id: id >> 2, physical_package_id: id % 2 });
    write(`sys/devices/system/cpu/cpu${id}/cpufreq`, {
      ...CPU_POLICY,
      related_cpus: id,
      scaling_cur_freq: 2_000_000 + counters(6)[0],
    });
  }
  for (const at of range(disks)) {
    write(`sys/block/nvme${at}n1`, { size: 7_501_476_528, "queue/rotational": 0 });
    write("run/udev/data", { [`b259:${at}`]: `E:ID_MODEL=Example 4T\nE:ID_SERIAL_SHORT=S${counters(9)}` });
  }
  mkdirSync(join(root, "sys/class/net"));
  interfaceNames.forEach((name, at) => {
    const address = `02:${counters(2, 2, 2, 2, 2)
      .map((byte) => String(byte).padStart(2, "0"))
      .join(":")}`;
    const hardware = name.startsWith("eth") && { "device/vendor": "0x8086" };
    write(`sys/devices/virtual/net/${name}`, { ...LINK, ...hardware, address, ifindex: at + 2, iflink: at + 2 });
    symlinkSync(`../../devices/virtual/net/${name}`, join(root, "sys/class/net", name));
  });
}

const CPU_POLICY = {
  cpuinfo_min_freq: 800_000,
  cpuinfo_max_freq: 3_800_000,
  cpuinfo_transition_latency: 0,
  scaling_min_freq: 800_000,
  scaling_max_freq: 3_800_000,
  scaling_governor: "performance",
  scaling_available_governors: "performance powersave",
  scaling_driver: "intel_pstate",
  scaling_setspeed: "<unsupported>",
};

/** The files of a veth on Linux 6.18, less the three that refuse to be read. */
export const LINK = {
  addr_assign_type: 3,
  addr_len: 6,
  broadcast: "ff:ff:ff:ff:ff:ff",
  carrier: 1,
  carrier_changes: 2,
  carrier_down_count: 1,
  carrier_up_count: 1,
  dev_id: "0x0",
  dormant: 0,
  duplex: "full",
  flags: "0x1003",
  ifalias: "",
  link_mode: 0,
  mtu: 1500,
  name_assign_type: 3,
  netdev_group: 0,
  operstate: "up",
  speed: 10_000,
  "statistics/rx_nohandler": 0,
  tx_queue_len: 1000,
  type: 1,
  dev_port: 0,
  gro_flush_timeout: 0,
  napi_defer_hard_irqs: 0,
  proto_down: 0,
  testing: 0,
  threaded: 0,
  uevent: "",
};
