import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { COMMAND, launch, run, serve } from "../support/command.js";
import { fixture, PROJECT, tempHost } from "../support/hosts.js";
import { run as runInProcess } from "../support/in-process.js";
import { Page } from "../support/page.js";

const SERVER = `--path.rootfs=${fixture("server")}`;

test("--version and --help", async () => {
  const { version } = JSON.parse(readFileSync(join(PROJECT, "package.json"), "utf8"));
  expect(await run(["--version"])).toMatchObject({ code: 0, stdout: `system-exporter ${version}\n` });
  expect((await run(["-h"])).stdout).toMatch(/^Usage: .*--web\.listen-address=ADDRESS.*Default: localhost:9464/s);
});

test.for([
  [["--web.listen"], "unknown flag --web.listen"],
  [["prnt"], 'unknown command "prnt"; did you mean print?'],
  [["--json"], "--json: only the metrics command takes this flag"],
  [["print", "--format=json"], "write one of prometheus, openmetrics"],
  [["--path.rootfs=/no/such"], "does not exist"],
  [[`--path.rootfs=${fixture("server/etc")}`], "point --path.rootfs at the host's root"],
] as const)("the wrong call %j gives one line and exit code 2", async ([args, cause]) => {
  const { code, stdout, stderr } = await run([...args]);
  expect([code, stdout, stderr.split("\n")]).toEqual([2, "", [expect.stringContaining(cause), ""]]);
});

test("a busy port gives one line and exit code 1", async () => {
  const other = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void other.close());
  await once(other, "listening");
  const address = `127.0.0.1:${(other.address() as { port: number }).port}`;
  expect(await run([`--web.listen-address=${address}`])).toMatchObject({
    code: 1,
    stderr: `system-exporter: cannot listen on ${address}: the port is in use (EADDRINUSE)\n`,
  });
});

test.for(["SIGTERM", "SIGINT"] as const)("it logs its URL and no scrape, and ends cleanly on %s", async (signal) => {
  const { scrape, child, ended, logs, url } = await serve([SERVER]);
  await scrape();
  child.kill(signal);
  expect(await ended).toMatchObject({ code: 0, stdout: "" });
  expect(logs()).toEqual([expect.objectContaining({ level: "info", msg: "listening", url })]);
});

test("print exits 0 with a failed collector, and logs it as text", async () => {
  const root = tempHost({ "proc/meminfo": "\u001b[31m\n" });
  const { code, stdout, stderr } = await run(["print", `--path.rootfs=${root}`, "--log.format=logfmt"]);
  expect([code, new Page(stdout).failures()]).toEqual([0, { memory: "parse_error" }]);
  expect(stderr).toMatch(
    /^time=\S+ level=warn msg="collector failed" collector=memory error_type=parse_error cause=".*"\n$/,
  );
});

test("print says nothing when its reader stops early", async () => {
  const { child, ended } = launch([...COMMAND, "print", SERVER]);
  child.stdout.destroy();
  expect(await ended).toMatchObject({ code: 0, stderr: "" });
});

test("metrics lists what is on and off, and what is on covers the page", async () => {
  const args = [SERVER, "--no-collector.load", "--metrics.opt-in=system.disk.limit"];
  const listed: { name: string; prometheus_name: string; enabled: boolean }[] = JSON.parse(
    (await runInProcess(["metrics", "--json", ...args])).stdout,
  );
  const on = listed.filter(({ enabled }) => enabled).map(({ prometheus_name }) => prometheus_name);
  expect(on).toEqual(expect.arrayContaining(new Page((await runInProcess(["print", ...args])).stdout).names()));
  const { stdout } = await runInProcess(["metrics", ...args]);
  expect(stdout).toMatch(/^system\.disk\.limit +system_disk_limit_bytes +gauge +By +on$/m);
  expect(stdout).toMatch(/^system\.memory\.limit .* off$/m);
  expect(stdout).toMatch(/^system\.linux\.cpu\.load_1m .* off$/m);
});
