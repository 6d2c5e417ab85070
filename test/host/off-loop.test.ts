import { execFileSync } from "node:child_process";
import { closeSync, constants, mkdirSync, mkdtempSync, openSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { afterAll, describe, expect, test, vi } from "vitest";
import * as anyPath from "../../src/host/any-path.js";
import { HostFiles } from "../../src/host/files.js";
import { SlowFiles } from "../../src/host/off-loop.js";
import { Pass } from "../../src/host/pass.js";
import { helper } from "../../src/host/waiting-calls.js";

describe.runIf(process.platform === "linux")("reading off the event loop", () => {
  const root = mkdtempSync(`${tmpdir()}/off-loop-`);
  mkdirSync(`${root}/proc`);
  const files = new HostFiles({ rootfs: root, procfs: `${root}/proc`, sysfs: "/sys" });
  const passOf = (ms) => new Pass(performance.now() + ms);
  writeFileSync(`${root}/value`, "42\n");
  symlinkSync("value", `${root}/link`);
  afterAll(() => {
    files.close();
    rmSync(root, { recursive: true });
  });

  test("a value without a newline is whole in sysfs, and cut short in a copy", async () => {
    writeFileSync(`${root}/bare`, "42");
    const read = (backing: "sysfs" | "copy") => new SlowFiles(() => backing).integer(`${root}/bare`);
    expect([await read("sysfs"), await read("copy")]).toEqual([42, Number.NaN]);
  });

  const everyKind = async (slow) => [
    await slow.readAll([`${root}/value`, `${root}/none`, `${root}/proc`]),
    await slow.integer(`${root}/value`),
    await slow.line(`${root}/none`),
    await slow.link(`${root}/link`),
    await slow.list(`${root}/proc`),
    await slow.line("/sys/class/net/lo/type"),
  ];
  // 772 is ARPHRD_LOOPBACK.
  const expected = [[Buffer.from("42\n"), "ENOENT", "EISDIR"], 42, undefined, "value", [], "772"];

  test("gives each file's bytes or errno", async () => {
    expect(await files.offLoop(passOf(10_000), "chip", everyKind)).toEqual(expected);
  });

  test("a call that got stuck with none behind it does not make the next scrape wait", async ({ onTestFinished }) => {
    const fifo = `${root}/last`;
    execFileSync("mkfifo", [fifo]);
    const calls = vi.spyOn(helper, "call");
    onTestFinished(async () => {
      calls.mockRestore();
      closeSync(openSync(fifo, constants.O_WRONLY | constants.O_NONBLOCK));
      await vi.waitFor(() => files.offLoop(passOf(5000), "last", (slow) => slow.line(`${root}/value`)), 10_000);
    });
    await expect(files.offLoop(passOf(400), "last", (slow) => slow.line(fifo))).rejects.toThrow("does not answer");

    // Too short for a new watch of the thread. Whether the helper starts in that time is up to the machine.
    await files.offLoop(passOf(150), "next", (slow) => slow.integer(`${root}/value`)).catch(() => {});
    expect(calls).toHaveBeenCalledWith("whole", `${root}/value`, expect.any(Number));
  });

  test("a relative path names the same file while the thread is stuck", async ({ onTestFinished }) => {
    const [fifo, before] = [`${root}/holds`, process.cwd()];
    execFileSync("mkfifo", [fifo]);
    symlinkSync("/", `${root}/proc/up`);
    process.chdir(`${root}/proc`);
    const holding = new SlowFiles(() => "other").readAll([fifo]);
    onTestFinished(async () => {
      process.chdir(before);
      rmSync(`${root}/proc/up`);
      closeSync(openSync(fifo, constants.O_WRONLY));
      await holding;
    });
    await new Promise(setImmediate);

    expect(await anyPath.rawNames(Buffer.from("."))).toEqual(["up"]);
    expect([(await anyPath.stat("../value")).size, await anyPath.isLink("../link")]).toEqual([3, true]);
    const file = await anyPath.open(Buffer.from("../value"));
    expect((await file.stat()).size).toBe(3);
    await file.close();
    const slow = new SlowFiles(() => "other");
    // To the kernel, `..` after a link is the parent of where the link leads.
    expect([await slow.list("."), await slow.integer(`up/..${root}/value`)]).toEqual([["up"], 42]);
  });

  test("twenty stuck things cost no other, are not asked again, and come back", { timeout: 30_000 }, async () => {
    // Opening a FIFO waits for a writer.
    const stuck = Array.from({ length: 20 }, (_, index) => `${root}/fifo${index}`);
    execFileSync("mkfifo", stuck);
    let started = 0;
    const work = (slow, thing) => {
      started++;
      return thing === "healthy" ? everyKind(slow) : slow.line(thing);
    };

    const first = await files.eachOffLoop(passOf(400), stuck, work);
    expect(first.failures.map(({ error }) => error.code)).toEqual(stuck.map(() => "timeout"));
    const second = await files.eachOffLoop(passOf(20_000), [...stuck, "healthy"], work);
    expect(second.answers).toEqual([expected]);
    expect(second.failures.map(({ thing }) => thing)).toEqual(stuck);
    expect(started).toBe(21);
    expect(await promisify(gzip)("the pool has threads left")).toBeInstanceOf(Buffer);

    for (const fifo of stuck) {
      await vi.waitFor(() => closeSync(openSync(fifo, constants.O_WRONLY | constants.O_NONBLOCK)), 5000);
      rmSync(fifo);
      writeFileSync(fifo, "back\n");
    }
    await vi.waitFor(async () => {
      expect((await files.eachOffLoop(passOf(5000), stuck, work)).answers).toEqual(stuck.map(() => "back"));
    }, 10_000);
  });
});
