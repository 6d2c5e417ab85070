import { expect, test } from "vitest";
import { COMMAND, eventually, launch } from "../../support/command.js";
import { Page } from "../../support/page.js";
import { needs } from "../../support/programs.js";
import { sandbox } from "../../support/sandbox.js";

// The links stay down, so that their counters stand still.
const NETWORK = `mount -t sysfs sysfs /sys; ip link set lo up
ip link add v0 type veth peer name v1; ip link set v0 alias 'up "link"'
ip address add 10.1.2.3/24 dev v0; ip address add 10.1.3.3/24 dev v0 label v0:1; ip address add fd00:0:0:1::5/64 dev v0
ip address add 169.254.1.1/16 dev v1; ip address add 10.9.9.1 peer 10.9.9.2/32 dev v1; ip address add fe80::1/64 dev v1`;

const NETDEV = "--collector.netdev";

test.for<[string[], string]>([
  [[NETDEV, `${NETDEV}.address-info`], "address_info"],
  [[NETDEV, `${NETDEV}.label-ifalias`], "ifalias"],
  [[NETDEV, `${NETDEV}.enable-detailed-metrics`, `${NETDEV}.label-ifalias`], "receive_crc_errors"],
  [[NETDEV, `${NETDEV}.enable-detailed-metrics`, "--no-collector.netdev.netlink"], "receive_dropped"],
  [
    ["--collector.netclass", "--collector.netclass.netlink", "--collector.netclass_rtnl.with-stats"],
    "receive_crc_errors",
  ],
])("%j gives node_exporter's series", async ([own, sign], context) => {
  needs(context, "linux", "the right to make namespaces", "ip", "prometheus-node-exporter");
  const { enter, sh } = await sandbox("--net");
  sh(NETWORK);
  const flags = ["--collector.disable-defaults", ...own];
  launch([...enter, "prometheus-node-exporter", "--web.listen-address=127.0.0.1:9100", ...flags]);
  const get = `fetch("http://127.0.0.1:9100/metrics").then((answer) => answer.text()).then(console.log)`;
  const theirs = await eventually(() => sh(`${process.execPath} -e '${get}' 2>/dev/null`));
  const ours = await launch([...enter, ...COMMAND, "print", "--metrics.conventions=node", ...flags]).ended;

  const seriesOf = (text: string) =>
    new Page(text).samples
      // Without netlink node_exporter lacks the one counter.
      .filter(({ name }) => /^node_network_(address_info|(?!carrier|receive_nohandler).*_total)$/.test(name))
      .map(({ name, labels, value }) => {
        const pairs = Object.entries(labels).filter(([, text]) => text !== "");
        return `${name} ${pairs.sort()} ${labels.device === "lo" ? "" : value}`;
      })
      .sort();
  expect(seriesOf(theirs).join()).toContain(sign);
  expect(seriesOf(ours.stdout), ours.stderr).toEqual(seriesOf(theirs));
});
