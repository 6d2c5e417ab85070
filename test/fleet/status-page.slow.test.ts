import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type Browser, chromium } from "playwright-core";
import { afterAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { COMMAND, serve } from "../support/command.js";
import { type Files, PROJECT, tempFolder, tempHost } from "../support/hosts.js";
import { needs } from "../support/programs.js";
import { sandbox } from "../support/sandbox.js";

const ROOT = "1 0 8:1 / / rw - ext4 /dev/sda1 rw\n";

let browser: Browser | undefined;

beforeEach(async (context) => {
  needs(context, "chromium");
  browser ??= await chromium.launch({
    executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
    args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
});
afterAll(() => browser?.close());

async function open(files: Files = {}, args: string[] = [], env: Record<string, string> = {}) {
  const exporter = await serve(["--platform=linux", `--path.rootfs=${tempHost(files)}`, ...args], { env });
  const tab = await (browser as Browser).newPage({ viewport: { width: 1280, height: 860 } });
  onTestFinished(() => tab.close());
  const requests: string[] = [];
  const complaints: string[] = [];
  tab.on("request", (request) => requests.push(request.url()));
  tab.on("console", (message) => complaints.push(message.text()));
  await tab.goto(exporter.origin);
  const rows = (section: string) =>
    tab.$$eval(`#${section} tbody tr`, (found) =>
      found.map((row) => [...row.children].map((cell) => cell.textContent)),
    );
  return { ...exporter, tab, rows, requests, complaints };
}

test("shows the version and the host, and loads nothing else", async () => {
  const { tab, rows, requests, complaints, origin } = await open({ "etc/hostname": "db-3\n" });
  const { version } = JSON.parse(readFileSync(join(PROJECT, "package.json"), "utf8"));
  expect(await tab.title()).toBe("system-exporter on db-3");
  expect(await tab.textContent("h1")).toMatch(/^db-3 /);
  expect(await tab.textContent("header p")).toContain(`system-exporter ${version}`);
  expect(await rows("host")).toContainEqual(["host.name", "db-3"]);
  expect([requests, complaints]).toEqual([[`${origin}/`], []]);
});

test("shows each collector's last outcome and duration, and collects nothing itself", async () => {
  const { tab, rows, scrape } = await open({ "proc/meminfo": "nonsense\n", "proc/1/mountinfo": ROOT });
  await tab.reload();
  expect(new Set((await rows("collectors")).map(([, outcome]) => outcome))).toEqual(new Set(["not scraped yet"]));

  const page = await scrape();
  await tab.reload();
  const collectors = await rows("collectors");
  const seconds = page.by("system_exporter_collector_duration_seconds", "collector");
  expect(collectors.map(([name]) => name).sort()).toEqual(Object.keys(seconds).sort());
  for (const [name, outcome, duration] of collectors) {
    expect(outcome).toBe(name === "memory" ? "failed: parse_error" : "ok");
    expect(Number(duration?.replace(/ ms$/, ""))).toBeCloseTo(seconds[name] * 1000, 1);
  }
});

test.for(["1.34", "1.44,node"])("lists what is served under conventions %s, and no more", async (conventions) => {
  const { tab, rows, scrape } = await open({}, [
    `--metrics.conventions=${conventions}`,
    "--metrics.exclude=system.paging.*",
  ]);
  const page = await scrape();
  await tab.reload();
  const metrics = await rows("metrics");
  expect(metrics).toContainEqual([
    "system.disk.io",
    "system_disk_io_bytes_total",
    "By",
    expect.stringMatching(/^Bytes/),
  ]);
  const listed = metrics.map(([, name]) => name);
  expect([...page.types.keys()].filter((name) => !listed.includes(name))).toEqual([]);
  expect(listed.filter((name) => /^system_(paging_|memory_limit)/.test(name))).toEqual([]);
});

test("links to the metrics at their own path", async () => {
  const { tab, url } = await open({}, ["--web.telemetry-path=/host/metrics"]);
  await tab.click("a");
  expect(tab.url()).toBe(url);
  expect(await tab.textContent("body")).toContain("system_uptime_seconds");
});

test("text from the host and the user stays text", async () => {
  const name = "</title><script>document.title=1</script>";
  const description = "<img src=x onerror=alert(1)> &amp; 'é'";
  const mount = `"><img/src=x>`;
  const textfiles = tempFolder({ "<b>.prom": "<script>\n" });
  const { tab, rows, requests, complaints, scrape } = await open(
    {
      "etc/hostname": `${name}\n`,
      "etc/os-release": `PRETTY_NAME="${description}"\n`,
      [`${mount}/file`]: "",
      "proc/1/mountinfo": `${ROOT}2 1 8:2 / /${mount} rw - ext4 a rw\n3 1 8:3 / /<i>gone rw - ext4 b rw\n`,
    },
    [`--collector.textfile.directory=${textfiles}`],
    { OTEL_RESOURCE_ATTRIBUTES: "<b>key</b>=</table><i>value" },
  );
  await scrape();
  await tab.reload();
  expect(await tab.locator("#troubles h3 code").allTextContents()).toEqual(["/<i>gone", `${textfiles}/<b>.prom`]);
  expect(await tab.getByRole("meter", { name: `/${mount}` }).count()).toBe(1);
  expect(await tab.title()).toBe(`system-exporter on ${name}`);
  expect(await rows("host")).toEqual(
    expect.arrayContaining([
      ["host.name", name],
      ["os.description", description],
      ["<b>key</b>", "</table><i>value"],
    ]),
  );
  expect(await tab.locator("script, img, b, i").count()).toBe(0);
  expect([requests.length, complaints]).toEqual([2, []]);
});

test("a filesystem has one bar however often it is mounted, and a second when its inodes run out", async (context) => {
  needs(context, "the right to make namespaces");
  const { folder, enter, sh } = await sandbox();
  // Its root takes one inode of the 100.
  sh(`cd ${folder}; mkdir a also other
    mount -t tmpfs -o size=1m,nr_inodes=100 tmpfs a; mount --bind a also; touch $(seq -f a/%g 94)
    mount -t tmpfs -o size=1m tmpfs other; head -c 512K /dev/zero >other/half`);
  const flags = [`--collector.filesystem.mount-points-include=^${folder}/`];
  const { scrape, origin } = await serve(flags, { command: [...enter, ...COMMAND] });
  await scrape();
  const tab = await (browser as Browser).newPage();
  onTestFinished(() => tab.close());
  await tab.goto(origin);
  const bars = await tab.locator(".bar").allInnerTexts();
  expect(bars.slice(2).map((text) => text.replace(folder, "").replaceAll("\n", " "))).toEqual([
    "/a (inodes) 95% 5 free of 100",
    "/other 50% 512 KiB free of 1.0 MiB, tmpfs",
    "/a 0% 1.0 MiB free of 1.0 MiB, tmpfs, 2 mounts",
  ]);
});

/** https://www.w3.org/TR/WCAG22/#dfn-relative-luminance */
function luminance(color: string) {
  const [red, green, blue] = (color.match(/\d+/g) ?? [])
    .map((channel) => Number(channel) / 255)
    .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

test.for(["light", "dark"] as const)("all text has WCAG's contrast of 4.5 in the %s scheme", async (colorScheme) => {
  const { tab, scrape } = await open({ "proc/meminfo": "nonsense\n" });
  await scrape();
  await tab.emulateMedia({ colorScheme });
  await tab.reload();
  const { canvas, colors } = await tab.evaluate(() => {
    const colors = [...new Set([...document.querySelectorAll("body *")].map((node) => getComputedStyle(node).color))];
    document.body.style.backgroundColor = "Canvas";
    return { colors, canvas: getComputedStyle(document.body).backgroundColor };
  });
  expect(luminance(canvas) > 0.5).toBe(colorScheme === "light");
  for (const color of colors) {
    const [darker, lighter] = [luminance(color), luminance(canvas)].sort((a, b) => a - b);
    expect((lighter + 0.05) / (darker + 0.05), color).toBeGreaterThanOrEqual(4.5);
  }
});

test("fits a phone, with what is wrong on the first screen, even with long names and many dead mounts", async () => {
  const long = "x".repeat(200);
  const gone = Array.from({ length: 100 }, (_, at) => `${at + 3} 1 9:${at} / /gone${at} rw - ext4 a rw\n`);
  const { tab, scrape } = await open({
    "etc/hostname": `${long}\n`,
    [`${long}/file`]: "",
    "proc/1/mountinfo": `${ROOT}2 1 8:2 / /${long} rw - ext4 a rw\n${gone.join("")}`,
  });
  await scrape();
  await tab.setViewportSize({ width: 375, height: 700 });
  await tab.reload();
  expect((await tab.locator("#troubles li").first().boundingBox())?.y).toBeLessThan(600);
  expect(await tab.locator("#troubles li:visible").count()).toBe(8);
  expect(await tab.locator("#metrics table").isVisible()).toBe(false);
  for (const summary of await tab.locator("summary").all()) await summary.click();
  expect(await tab.locator("#troubles li:visible").count()).toBe(100);
  expect(await tab.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(375);
});
