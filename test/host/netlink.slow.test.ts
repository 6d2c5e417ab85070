import { writeFileSync } from "node:fs";
import { beforeEach, expect, test } from "vitest";
import { COMMAND, eventually, launch, serve } from "../support/command.js";
import { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import { sandbox } from "../support/sandbox.js";

beforeEach((context) => needs(context, "linux", "the right to make namespaces", "ip", "strace"));

/** A network of its own, and the command there in two ways: as it is, and without koffi, which leaves it the files. */
async function network(script: string) {
  const host = await sandbox("--net");
  host.sh(`mount -t sysfs sysfs /sys; ip link set lo up; ${script}`);
  const [hook, trace] = [`${host.folder}/no-koffi.cjs`, `${host.folder}/trace`];
  writeFileSync(
    hook,
    `const Module = require("node:module"), load = Module._load;
     Module._load = (name, ...rest) => load(name === "koffi" ? "missing-koffi" : name, ...rest);`,
  );
  return {
    ...host,
    byNetlink: [...host.enter, "strace", "--seccomp-bpf", "-f", "-e", "trace=open,openat", "-o", trace, ...COMMAND],
    byFiles: [...host.enter, COMMAND[0], "--require", hook, COMMAND[1]],
    opened: () => host.sh(`cat ${trace}`),
  };
}

const linesOf = (text: string, wanted: RegExp) => text.split("\n").filter((line) => wanted.test(line));

test("netlink and sysfs give the same interfaces, while they change", async () => {
  const pairs = [0, 1, 2, 3, 4].map((n) => `ip link add a${n} type veth peer name b${n}; ip link set a${n} up`);
  const host = await network(`echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6 || true; ${pairs.join("; ")}`);
  const flags = ["--metrics.conventions=node,1.44", "--collector.disable-defaults", "--collector.netclass"];
  const exporters = await Promise.all(
    [host.byNetlink, host.byFiles].map((command) => serve([...flags, "--collector.netdev"], { command })),
  );
  const steps: [string, string][] = [
    ["true", 'node_network_up{device="a0"} 0'],
    ["ip link set b0 up; ip link set b1 up; ip link set b2 up", 'node_network_up{device="a2"} 1'],
    ["ip link set a0 mtu 9000 txqueuelen 7 group 5 alias 'up \"link\" é'", 'node_network_mtu_bytes{device="a0"} 9000'],
    // IFF_UP, IFF_BROADCAST, IFF_PROMISC, IFF_ALLMULTI and IFF_MULTICAST.
    ["ip link set a1 promisc on allmulticast on", `node_network_flags{device="a1"} ${0x1303}`],
    // A bridge makes its port promiscuous, though no user asked for it.
    ["ip link add br0 type bridge; ip link set a2 master br0", `node_network_flags{device="a2"} ${0x1303}`],
    ["ip link set a0 address 02:00:00:00:00:07", 'address="02:00:00:00:00:07"'],
    ["ip link set b1 down; ip link set a1 mode dormant; ip link set b1 up", 'operstate="dormant"'],
    ["ip link set b0 down; ip link set b0 name c0", 'node_network_carrier{device="a0"} 0'],
    ["ip link del a3; ip link add a3 mtu 1400 type veth peer name b3", 'node_network_mtu_bytes{device="a3"} 1400'],
  ];
  for (const [change, sign] of steps) {
    host.sh(change);
    // The kernel tells of a carrier up to a second late.
    await eventually(() => {
      const [ours, fallback] = exporters.map(({ url }) =>
        linesOf(host.sh(`curl -sS --noproxy '*' ${url}`), /^(node|system)_network_(?!.*_total.*"lo")/),
      );
      expect(ours.join("\n"), change).toContain(sign);
      expect(ours, change).toEqual(fallback);
    }, 10_000);
  }
  expect(host.opened()).toMatch(/a0\/addr_assign_type/);
  expect(host.opened()).not.toMatch(/a0\/(tx_queue_len|statistics)/);
});

const SOCKETS = `
const [net, dgram, { once }] = [require("node:net"), require("node:dgram"), require("node:events")];
const keep = [];
async function open(host, kind) {
  const server = net.createServer({ pauseOnConnect: true, allowHalfOpen: true }, (socket) => keep.push(socket));
  await once(server.listen(0, host), "listening");
  for (let n = 0; n < 200; n++) {
    const client = net.connect(server.address().port, host);
    await once(client, "connect");
    await new Promise((sent) => (n < 10 ? client.end(sent) : client.write("12345", sent)));
  }
  for (let n = 0; n < 3; n++) await once(dgram.createSocket(kind).bind(0, host), "listening");
  // Never bound, and so in no table.
  keep.push(dgram.createSocket(kind));
}
open("127.0.0.1", "udp4").then(() => open("::1", "udp6")).then(() => console.log("open"));`;

test("netlink and the tables in /proc give the same sockets", async () => {
  const host = await network("true");
  const { output } = launch([...host.enter, process.execPath, "-e", SOCKETS]);
  await eventually(() => expect(output).toEqual({ stdout: "open\n", stderr: "" }));
  const flags = ["--collector.disable-defaults", "--collector.connections", "--collector.tcpstat"];
  await eventually(async () => {
    const [ours, fallback] = await Promise.all(
      [host.byNetlink, host.byFiles].map(async (command) => {
        const { stdout } = await launch([...command, "print", "--metrics.conventions=node,1.44", ...flags]).ended;
        return linesOf(stdout, /^(system_network_connection|node_tcp_)/);
      }),
    );
    expect(ours).toEqual(fallback);
    const page = new Page(`${ours.join("\n")}\n`);
    const states = page.by("node_tcp_connection_states", "state");
    expect(states).toMatchObject({ listen: 2, established: 760, fin_wait2: 20, close_wait: 20 });
    expect(page.sum("system_network_connection_count", { network_transport: "udp" })).toBe(6);
  });
  expect(host.opened()).toMatch(/net\/sockstat/);
  expect(host.opened()).not.toMatch(/net\/(tcp|udp)6?"/);
});
