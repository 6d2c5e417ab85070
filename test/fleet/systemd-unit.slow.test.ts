import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { COMMAND, serve } from "../support/command.js";
import { PROJECT, tempFolder } from "../support/hosts.js";
import { needs } from "../support/programs.js";
import { startedBy } from "../support/sandbox.js";

const [, UNIT] = /^```ini\n(.*?)^```/ms.exec(readFileSync(join(PROJECT, "docs/deploy.md"), "utf8")) ?? [];

function systemCalls(group: string): string[] {
  const listing = execFileSync("systemd-analyze", ["syscall-filter", group], { encoding: "utf8" });
  return [...listing.matchAll(/^ +([@\w-]+)$/gm)].flatMap(([, name]) => (name[0] === "@" ? systemCalls(name) : name));
}

test("systemd has nothing to say about the unit of the docs", (context) => {
  needs(context, "systemd-analyze");
  const folder = tempFolder({ "exporter.service": UNIT.replace("/usr/local/bin/system-exporter", COMMAND.join(" ")) });
  const verified = spawnSync("systemd-analyze", ["verify", join(folder, "exporter.service")], { encoding: "utf8" });
  expect(verified.stderr.split("\n").filter((line) => line.includes("exporter.service"))).toEqual([]);
  expect(verified.status).toBe(0);
});

test("the unit allows each kind of socket that the exporter opens", () => {
  const families = /^RestrictAddressFamilies=(.*)$/m.exec(UNIT)?.[1].split(" ");
  expect(families).toEqual(expect.arrayContaining(["AF_INET", "AF_INET6", "AF_NETLINK", "AF_UNIX"]));
});

test("every collector works with the system calls that the unit allows", async (context) => {
  needs(context, "systemd-analyze", "strace");
  const listed = /^SystemCallFilter=(.*)$/m.exec(UNIT)?.[1].split(" ") ?? [];
  const allowed = listed.flatMap((name) => (name[0] === "@" ? systemCalls(name) : name));
  // To strace, "?" marks a call that this architecture may lack.
  const others = `!${allowed.map((name) => `?${name}`).join(",")}`;
  const strace = ["strace", "-fo", "/dev/null", "-e", `trace=${others}`, "-e", `inject=${others}:error=EPERM`];
  const { scrape, child } = await serve([], { command: [...strace, ...COMMAND] });
  // Killing strace would leave it running.
  const exporter = await startedBy(child);
  onTestFinished(() => void process.kill(exporter, "SIGKILL"));

  const page = await scrape();
  expect(page.failures()).toEqual({});
  expect(page.value("system_uptime_seconds")).toBeGreaterThan(0);
  expect(page.value("system_linux_clock_synchronized")).toBeOneOf([0, 1]);
});
