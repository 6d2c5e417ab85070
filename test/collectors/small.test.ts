// The collectors that are a file or two of the kernel's. node_exporter, run on the same tree, gives the values.
import { expect, test } from "vitest";
import { load } from "../support/config.js";
import { attributes, expectNoInventedValues, expectParity, scrapeTree, type Tree } from "../support/trees.js";

const lines = (...all: string[]) => all.map((line) => `${line}\n`).join("");
const SOCKETS =
  "  sl  local_address rem_address   st tx_queue rx_queue tr tm->when retrnsmt   uid  timeout inode ref pointer drops";
const socket = (address: string, state: string, queues: string) =>
  `  17: ${address}:0035 ${address}:0000 ${state} ${queues} 00:00000000 00000000     0        0 4711 2 0000000000000000 0`;
const [V4, V6] = ["0100007F", "0".repeat(32)];

const processor = (id: number) =>
  lines(
    `processor\t: ${id}`,
    "vendor_id\t: AuthenticAMD",
    "cpu family\t: 25",
    "model\t\t: 1",
    "model name\t: AMD EPYC 7313 16-Core Processor",
    "stepping\t: 1",
    "microcode\t: 0xa0011d1",
    `cpu MHz\t\t: 299${id}.125`,
    "cache size\t: 512 KB",
    "physical id\t: 0",
    `core id\t\t: ${id}`,
    "flags\t\t: fpu aes avx2 sha_ni",
    "bugs\t\t: spectre_v1 srso",
    "",
  );

const TREE: Tree = {
  "proc/net/arp": lines(
    "IP address       HW type     Flags       HW address            Mask     Device",
    "192.0.2.1        0x1         0x2         02:00:00:00:00:01     *        eth0",
    "192.0.2.7        0x1         0x0         00:00:00:00:00:00     *        eth0",
    "198.51.100.2     0x1         0x2         02:00:00:00:00:02     *        veth1",
  ),
  "proc/net/udp": lines(SOCKETS, socket(V4, "07", "00000A00:00000300"), socket(V4, "01", "00000100:00001000")),
  "proc/net/udp6": lines(SOCKETS, socket(V6, "07", "00000000:00000900")),
  "proc/net/ip_vs_stats": lines(
    "   Total Incoming Outgoing         Incoming         Outgoing",
    "   Conns  Packets  Packets            Bytes            Bytes",
    "     1F4     A001       7B       1000000A0F            4C4B40",
    "",
    " Conns/s   Pkts/s   Pkts/s          Bytes/s          Bytes/s",
    "       2       11        0              9C4                0",
  ),
  "proc/net/ip_vs": lines(
    "IP Virtual Server version 1.2.1 (size=4096)",
    "Prot LocalAddress:Port Scheduler Flags",
    "  -> RemoteAddress:Port Forward Weight ActiveConn InActConn",
    "TCP  C0000264:01BB wrr persistent 360000 FFFFFFFF",
    "  -> 0A000001:20FB      Masq    3      17         4         ",
    "  -> 0A000002:20FB      Masq    0      2          9         ",
    "UDP  [2001:0db8:0000:0000:0000:0000:0000:0035]:0035 rr ",
    "  -> [2001:0db8:0000:0001:0000:0000:0000:000a]:0035      Route   1      0          6         ",
    "FWM  0000002A wlc ",
    "  -> 0A000001:0000      Tunnel  5      8          1         ",
  ),
  "proc/schedstat": lines(
    "version 15",
    "timestamp 4295012345",
    "cpu0 0 0 0 0 0 0 81234567890 1500000000 4242",
    "domain0 3 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0",
    "cpu2 0 0 0 0 0 0 7000000001 25 99",
  ),
  "proc/buddyinfo": lines("Node 0, zone      DMA      1      0      3 ", "Node 1, zone   Normal  14021    877      5 "),
  "proc/interrupts": lines(
    "           CPU0       CPU1       ",
    "  9:          0         14   IO-APIC   9-fasteoi   acpi",
    " 31:     880123          7   PCI-MSI 524288-edge      nvme0q0, nvme0q1",
    "LOC:    9912345    8812345   Local timer interrupts",
    "ERR:          0",
  ),
  "proc/sys/kernel/hung_task_detect_count": "3\n",
  ...attributes("sys/class/dmi/id", {
    bios_date: "03/14/2024",
    bios_vendor: "Example Firmware",
    board_asset_tag: "  Rack 12  ",
    product_name: "Größe 2U",
    product_serial: "SN-0042",
    sys_vendor: "Example Inc.",
  }),
  ...attributes("sys/class/watchdog/watchdog0", {
    bootstatus: 32,
    fw_version: 2,
    identity: "iTCO_wdt",
    nowayout: 1,
    options: "0x8180",
    pretimeout: 10,
    pretimeout_governor: "panic",
    state: "active",
    status: "0x8000",
    timeleft: 27,
    timeout: 30,
  }),
  "sys/class/watchdog/watchdog1/": "",
  ...attributes("sys/devices/system/cpu/vulnerabilities", {
    meltdown: "Not affected",
    mds: "Vulnerable: Clear CPU buffers attempted, no microcode; SMT Host state unknown",
    retbleed: "Vulnerable",
    spectre_v2: "Mitigation: Retpolines; IBPB: conditional",
    srbds: "Unknown: Dependent on hypervisor status",
  }),
  "sys/devices/system/node/node1/meminfo": lines(
    "Node 1 MemTotal:       16777216 kB",
    "Node 1 Active(anon):      20480 kB",
    "Node 1 HugePages_Free:      6",
  ),
  "sys/devices/system/node/node1/numastat": lines("numa_hit 123456", "other_node 78"),
};

const collectors = `arp buddyinfo cpu_vulnerabilities dmi interrupts ipvs kernel_hung meminfo_numa schedstat udp_queues
  watchdog`.split(/\s+/);
const NO_NETLINK = "--no-collector.arp.netlink";

test("give node_exporter's series", async (context) => {
  const page = await expectParity(context, TREE, { collectors, flags: [NO_NETLINK] });
  expect(page.value("node_ipvs_backend_weight", { local_address: "2001:db8::35", local_port: "53" })).toBe(1);
  expect(page.value("node_udp_queues", { ip: "v4", queue: "rx" })).toBe(0x1300);
});

test("take node_exporter's flags", async (context) => {
  const flags = [
    NO_NETLINK,
    "--collector.arp.device-exclude=^veth",
    "--collector.ipvs.backend-labels=remote_address",
    "--collector.interrupts.name-include=nvme|^9;",
    "--no-collector.interrupts.include-zeros",
  ];
  const page = await expectParity(context, TREE, { collectors: ["arp", "ipvs", "interrupts"], flags });
  expect(page.value("node_ipvs_backend_connections_active", { remote_address: "10.0.0.1" })).toBe(17 + 8);
  expect(() => load(undefined, ["--collector.ipvs.backend-labels=proto,port"])).toThrow('"port" is not a label');
});

const CPU_TREE = {
  "sys/devices/system/cpu/cpu0/": "",
  "sys/devices/system/cpu/offline": "\n",
  "proc/cpuinfo": processor(0) + processor(1),
  "proc/stat": lines(
    "cpu  1 2 3 4 5 6 7 8 9 1",
    "cpu0 1 2 3 4 5 6 7 8 9 1",
    "intr 5 5",
    "ctxt 6",
    "btime 1700000000",
    "processes 7",
    "procs_running 1",
    "procs_blocked 0",
    "softirq 55 1 2 3 4 5 6 7 8 9 10",
  ),
};
const CPU = {
  collectors: ["cpu", "stat", "cpufreq"],
  flags: [
    "--collector.cpu.info.flags-include=^(aes|avx.*)$",
    "--collector.cpu.info.bugs-include=srso",
    "--collector.stat.softirq",
  ],
};

test("the CPU's make, features and soft interrupts are node_exporter's", async (context) => {
  const page = await expectParity(context, CPU_TREE, CPU);
  expect(page.labelValues("node_cpu_flag_info", "flag")).toEqual(["aes", "avx2"]);
  expect(page.value("node_cpu_frequency_hertz", { cpu: "1" })).toBe(2_991_125_000);
});

test("are right where node_exporter is not", async () => {
  const page = await scrapeTree(
    {
      "proc/interrupts": lines("   CPU0   CPU2", "LOC:  5  6  Local timer interrupts"),
      "proc/net/ip_vs_stats": TREE["proc/net/ip_vs_stats"],
      "proc/net/ip_vs": `${TREE["proc/net/ip_vs"]}${lines("SCTP C0000264:0F1C rr ", "  -> 0A000009:0F1C  Masq  1  2  3")}`,
      "proc/net/arp": `${TREE["proc/net/arp"]}10.9.9.9         0x300       0x2                               *        tunl0\n`,
      ...attributes("sys/devices/system/cpu/vulnerabilities", { itlb_multihit: "KVM: Mitigation: VMX disabled" }),
    },
    { collectors: ["interrupts", "ipvs", "arp", "cpu_vulnerabilities"] },
  );
  expect(page.by("node_interrupts_total", "cpu")).toEqual({ 0: 5, 2: 6 });
  expect(page.by("node_ipvs_backend_connections_active", "proto", { remote_address: "10.0.0.9" })).toEqual({ SCTP: 2 });
  expect(page.by("node_arp_entries", "device")).toEqual({ eth0: 2, veth1: 1, tunl0: 1 });
  expect(page.by("node_cpu_vulnerabilities_info", "mitigation", { state: "mitigation" })).toEqual({
    "VMX disabled": 1,
  });
});

// node_exporter asks its own kernel for these two, whatever its paths.
const OWN_TREE: Tree = {
  "proc/net/tcp": lines(SOCKETS, socket(V4, "0A", "00000000:00000002"), socket(V4, "04", "00000010:00000000")),
  "proc/net/tcp6": lines(SOCKETS, socket(V6, "0A", "00000000:00000000"), socket(V6, "03", "00000001:00000020")),
  "sys/fs/selinux/enforce": "0",
  "etc/selinux/config": "\ufeff# SELINUX=disabled\r\nSELINUX=enforcing\r\nSELINUXTYPE=targeted\r\n",
};

test("tcpstat and selinux", async () => {
  const page = await scrapeTree(OWN_TREE, { collectors: ["tcpstat", "selinux"] });
  expect(page.by("node_tcp_connection_states", "state")).toEqual({
    listen: 2,
    fin_wait1: 1,
    syn_recv: 1,
    rx_queued_bytes: 0x22,
    tx_queued_bytes: 0x11,
  });
  expect(["enabled", "current_mode", "config_mode"].map((name) => page.value(`node_selinux_${name}`))).toEqual([
    1, 0, 1,
  ]);
  const noPolicy = await scrapeTree({ ...OWN_TREE, "proc/self/attr/current": "kernel\0" }, { collectors: ["selinux"] });
  expect(noPolicy.value("node_selinux_enabled")).toBe(0);
});

test("a host without their sources has no failure", async () => {
  const page = await scrapeTree({ "proc/net/": "" }, { collectors: [...collectors, "tcpstat", "selinux"] });
  expect(page.failures()).toEqual({});
  expect(page.names().filter((name) => /^node_(?!scrape|exporter)/.test(name))).toEqual(["node_selinux_enabled"]);
});

test("damaged files give no invented value", (context) =>
  expectNoInventedValues(
    context,
    { ...TREE, ...OWN_TREE, ...CPU_TREE },
    {
      collectors: [...collectors, "tcpstat", "selinux", ...CPU.collectors],
      flags: CPU.flags,
      ofLines: /^node_(arp|udp|tcp)/,
      ofNames: /^node_(selinux_enabled|watchdog_info|dmi_info)/,
    },
  ));
