import { readFileSync } from "node:fs";
import { beforeEach, expect, test } from "vitest";
import { COMMAND, launch, run } from "../support/command.js";
import { fixture, openExporter, tempFolder } from "../support/hosts.js";
import { needs } from "../support/programs.js";
import { replay } from "./replay.js";

beforeEach((context) => needs(context, "linux"));

test("on Linux, systeminformation is loaded only when the portable platform is asked for", async (context) => {
  needs(context, "strace");
  async function opened(...flags: string[]) {
    const trace = `${tempFolder()}/trace`;
    const { code } = await launch(["strace", "-f", "-e", "trace=%file", "-o", trace, ...COMMAND, "print", ...flags])
      .ended;
    expect(code).toBe(0);
    return readFileSync(trace, "utf8").includes("node_modules/systeminformation");
  }
  expect(await opened("--metrics.conventions=1.34,1.44,node")).toBe(false);
  expect(await opened("--platform=portable", "--collector.disable-defaults", "--collector.memory")).toBe(true);
});

test.for(["rootfs", "procfs", "sysfs"])("the portable platform refuses --path.%s", async (key) => {
  const flag = `--path.${key}=${fixture("server")}`;
  for (const { code, stderr } of [
    await run(["check", "--platform=portable", flag]),
    await replay("macos").run("check", flag),
  ]) {
    expect(code).toBe(2);
    expect(stderr).toContain(`--path.${key}: the portable platform reads only the host that it runs on`);
  }
});

test("elsewhere, --platform=linux needs the files of a Linux host", async () => {
  const host = replay("macos");
  expect(await host.run("check", "--platform=linux")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("not Linux"),
  });
  const page = await host.print("--platform=linux", `--path.rootfs=${fixture("server")}`);
  expect(page.series("target_info")[0].labels.os_type).toBe("linux");
});

test("a system that is not supported is named", async () => {
  const host = replay("netbsd");
  host.changeOs({ platform: "aix" });
  expect(await host.run("check")).toMatchObject({ code: 2, stderr: expect.stringContaining("aix is not supported") });
});

test("naming programs on the portable platform gives a warning", async () => {
  const { logs } = await openExporter({
    platform: "portable",
    collectors: { programs: { enabled: true, names: { include: "nginx" } } },
  });
  expect(logs).toEqual([
    { level: "warn", msg: "the portable platform has no programs collector", programs: ["nginx"] },
  ]);
});
