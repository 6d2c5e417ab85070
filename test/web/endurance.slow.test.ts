/** The command against stalled clients, guessers and dead mounts, with its real timeouts. */
import { execFileSync, spawn } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { COMMAND, eventually, launch, serve } from "../support/command.js";
import { tempFolder } from "../support/hosts.js";
import { needs } from "../support/programs.js";
import {
  as,
  basic,
  becomes,
  connect,
  connectSecurely,
  FIXTURE_HOST,
  get,
  hashOf,
  SCRAPE,
  serveWebProcess,
  statusOf,
  TLS,
  webFolder,
} from "./support.js";

beforeEach((context) => needs(context, "openssl", "htpasswd"));

test("the command drops stalled clients by itself, and keeps no descriptor of any that left", async (context) => {
  needs(context, "linux");
  const servers = [await serve(FIXTURE_HOST), await serveWebProcess({ tls_server_config: TLS })];
  await Promise.all(
    servers.map(async ({ url, port, child, logs }) => {
      const descriptors = () => readdirSync(`/proc/${child.pid}/fd`).length;
      expect(await statusOf(url)).toBe(200);
      const atRest = descriptors();
      const stalled = await Promise.all(Array.from({ length: 50 }, () => connect(port)));
      for (let round = 0; round < 60; round++) {
        const { socket } = url.startsWith("https") && round % 2 ? await connectSecurely(port) : await connect(port);
        if (round % 3) socket.end(SCRAPE);
        else socket.write(SCRAPE, () => socket.destroy());
      }
      await eventually(async () => expect(await statusOf(url)).toBe(200));
      await Promise.all(stalled.map(({ closed }) => closed));
      await eventually(() => expect(descriptors()).toBeLessThanOrEqual(atRest));
      expect(logs().filter(({ level }) => level === "error")).toEqual([]);
    }),
  );
});

test("a scraper and the probes get through a stream of wrong passwords, and the thread then ends", async (context) => {
  needs(context, "linux");
  const { url, origin, child } = await serveWebProcess({ basic_auth_users: { alice: hashOf("secret", 10) } });
  await get(url);
  const threads = () => readdirSync(`/proc/${child.pid}/task`).length;
  const atRest = threads();

  let guesses = 0;
  let isOver = false;
  const answers = new Set<number | string>();
  const guessers = Array.from({ length: 12 }, async () => {
    while (!isOver) answers.add(await statusOf(url, as(`alice:guess${guesses++}`)));
  });
  await eventually(() => expect(answers).toContain(401));
  expect(threads()).toBeGreaterThan(atRest);
  await eventually(async () => expect(await statusOf(url, as("alice:secret"))).toBe(200));
  for (let round = 0; round < 20; round++) {
    expect(await statusOf(url, as("alice:secret"))).toBe(200);
    expect(await statusOf(`${origin}/-/healthy`)).toBe(200);
  }
  isOver = true;
  await Promise.all(guessers);
  expect(answers).not.toContain(200);
  await eventually(() => expect(threads()).toBe(atRest));
});

/** A second view of `folder`, whose every call hangs while the daemon is stopped. */
async function fuseView(folder: string) {
  const view = join(tempFolder(), "view");
  mkdirSync(view);
  const daemon = spawn("bindfs", ["-f", folder, view], { stdio: "ignore" });
  onTestFinished(() => {
    daemon.kill("SIGKILL");
    execFileSync("umount", ["--lazy", "--no-canonicalize", view]);
  });
  await eventually(() => readFileSync(join(view, "web.yml")));
  return { file: join(view, "web.yml"), daemon };
}

test("files on a mount that hangs hold up nothing, and are followed again when it is back", async (context) => {
  needs(context, "FUSE");
  const withPassword = (password: string) => ({ tls_server_config: TLS, basic_auth_users: { a: hashOf(password) } });
  const { folder, save } = webFolder(withPassword("one"));
  const { file, daemon } = await fuseView(folder);
  const textfiles = `--collector.textfile.directory=${tempFolder({ "a.prom": "backup_ok 1\n" })}`;
  const { url, logs } = await serve([`--web.config.file=${file}`, textfiles, ...FIXTURE_HOST]);

  daemon.kill("SIGSTOP");
  // More rounds than the pool has threads, which the textfiles need.
  for (let round = 0; round < 10; round++) {
    expect((await get(url, { headers: basic("a:one") })).body).toContain("backup_ok 1");
    expect(await statusOf(url)).toBe(401);
  }
  expect(logs().filter(({ msg }) => msg.includes("slow to read"))).toHaveLength(1);
  save(withPassword("two"));
  daemon.kill("SIGCONT");
  await becomes(200, url, { headers: basic("a:two") });
});

test("a start with the file on a mount that hangs fails, rather than serve without it", async (context) => {
  needs(context, "FUSE");
  const { file, daemon } = await fuseView(webFolder("").folder);
  daemon.kill("SIGSTOP");
  const { output } = launch([...COMMAND, "--web.listen-address=127.0.0.1:0", `--web.config.file=${file}`]);
  await eventually(() => expect(output.stderr).toContain("takes over 10 s"));
  expect(output.stderr).not.toContain("listening");
});
