import { expect, test } from "vitest";
import { run } from "../support/command.js";
import { fixture } from "../support/hosts.js";

/** What comes from the machine that runs the test, not from the fixture's files. */
const VARYING = [
  /^(system_(?:filesystem_(?:usage|util|limit)|exporter_collector_duration)\S*) .*$/gm,
  /((?:host_arch|version)=)"(?!12")[^"]*"/g,
];

test("the page of the server fixture", async () => {
  const { stdout } = await run([
    "print",
    "--platform=linux",
    `--path.rootfs=${fixture("server")}`,
    "--metrics.conventions=1.34,1.44",
    "--metrics.opt-in=*",
    "--metrics.exclude=system.cpu.utilization",
    // Some filesystems have no inodes to count.
    "--metrics.exclude=system.filesystem.inodes.usage",
  ]);
  const page = stdout.replace(VARYING[0], "$1 NaN").replace(VARYING[1], '$1"any"');
  await expect(page).toMatchFileSnapshot(`${fixture("server")}.prom`);
});
