/** The command where the host keeps something from it: other users' processes, or descriptors. */
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync } from "node:fs";
import { Agent, get } from "node:http";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { serve } from "../support/command.js";
import { PROJECT, tempFolder } from "../support/hosts.js";
import { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import { sandbox } from "../support/sandbox.js";

test("with PID 1 hidden, a container's network is not taken for the host's", async (context) => {
  needs(context, "the right to make namespaces", "ip", "setpriv");
  const { sh, folder } = await sandbox("--net");
  chmodSync(folder, 0o755);
  // The host has only a loopback, as a new namespace has, but has used it.
  sh(`cd ${folder}; mkdir proc sys project; touch node; mount -t proc -o hidepid=2 proc proc; mount -t sysfs sysfs sys
      mount --bind ${PROJECT} project; mount --bind ${process.execPath} node
      ip link set lo up; ./node -e 'net.connect(9, "127.0.0.1").on("error", () => {})'`);
  const print = (launcher: string, flags = "") =>
    new Page(
      sh(`cd ${folder}; ${launcher} sh -ec 'mount -t sysfs sysfs /sys
        setpriv --reuid=65534 --regid=65534 --clear-groups ./node project/dist/cli/main.js print \\
          --log.level=error --path.procfs=proc ${flags}'`),
    );
  const packets = (page: Page) => page.value("system_network_packets_total", { network_io_direction: "receive" });

  // A SYN and its RST.
  expect(packets(print("unshare --mount", "--path.sysfs=sys"))).toBe(2);
  for (const flags of ["--path.sysfs=sys", ""]) {
    const page = print("unshare --mount --net", flags);
    expect([packets(page), page.failures().network], flags).toEqual([undefined, "wrong_namespace"]);
  }
});

test("collectors that found no free descriptor on the first scrape are whole on the next", async (context) => {
  needs(context, "linux", "prlimit");
  const folder = tempFolder({
    "config.yaml": "collectors: { programs: { enabled: true, names: { include: [node] } } }",
  });
  const { child, url, origin } = await serve([
    `--config.file=${folder}/config.yaml`,
    `--collector.textfile.directory=${folder}`,
  ]);
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const fetchText = async (address: string) => text((await once(get(address, { agent }), "response"))[0]);
  const allow = (count: number) => execFileSync("prlimit", [`--pid=${child.pid}`, `--nofile=${count}:`]);

  await fetchText(`${origin}/-/ready`);
  allow(3);
  expect(new Page(await fetchText(url)).failures()).toMatchObject({
    programs: "EMFILE",
    textfile: "EMFILE",
    filesystem: "EMFILE",
  });
  allow(1024);
  expect(new Page(await fetchText(url)).failures()).toEqual({});
});
