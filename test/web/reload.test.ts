import { readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import https from "node:https";
import { join } from "node:path";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { stringify } from "yaml";
import { eventually, serve } from "../support/command.js";
import { tempFolder, writeFiles } from "../support/hosts.js";
import { needs } from "../support/programs.js";
import {
  authority,
  basic,
  becomes,
  clientOf,
  FIXTURE_HOST,
  get,
  hashOf,
  MUTUAL_TLS,
  outcomeOf,
  pki,
  serverOf,
  serveWeb,
  statusOf,
  TLS,
} from "./support.js";

beforeEach((context) => needs(context, "openssl", "htpasswd"));

const REFUSED = "web configuration refused; the last good one stays";

function keptAlive() {
  const agent = new https.Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  return agent;
}

test("a renewed certificate is served once its key has come too", async () => {
  const { url, save, logged } = await serveWeb({ tls_server_config: TLS });
  const agent = keptAlive();
  const { socket } = await get(url, { agent });
  const next = authority("next");
  const renewed = serverOf(next);

  save(renewed.cert, "server.crt");
  await eventually(async () => {
    expect(await statusOf(url)).toBe(200);
    expect(logged(REFUSED)).toMatchObject([{ cause: expect.stringContaining("key_file: this is not the key") }]);
  });
  save(renewed.key, "server.key");
  await becomes(200, url, { ca: next.cert });
  expect((await get(url, { agent })).socket).toBe(socket);
});

test("files are followed through a swapped link, as in a Kubernetes secret", async () => {
  const next = authority("next");
  const folder = tempFolder();
  for (const [version, { cert, key }] of Object.entries({ old: pki().server, new: serverOf(next) }))
    writeFiles(join(folder, version), {
      "web.yml": stringify({ tls_server_config: TLS }),
      "server.crt": cert,
      "server.key": key,
    });
  symlinkSync("old", join(folder, "..data"));
  for (const name of readdirSync(join(folder, "old"))) symlinkSync(`..data/${name}`, join(folder, name));
  const { url } = await serve(["--web.config.file=web.yml", ...FIXTURE_HOST], { cwd: folder });
  expect(await statusOf(url)).toBe(200);

  symlinkSync("new", join(folder, "link"));
  renameSync(join(folder, "link"), join(folder, "..data"));
  rmSync(join(folder, "old"), { recursive: true });
  await becomes(200, url, { ca: next.cert });
});

test("a changed or removed user takes effect on a connection that is open", async () => {
  const withUsers = (basic_auth_users: object) => ({ tls_server_config: TLS, basic_auth_users });
  const { url, file } = await serveWeb(withUsers({}));
  const agent = keptAlive();
  const as = (credentials: string) => ({ agent, headers: basic(credentials) });
  const { socket } = await get(url, { agent });

  writeFileSync(file, stringify(withUsers({ a: hashOf("one") })));
  await becomes(401, url, { agent });
  await becomes(200, url, as("a:one"));
  writeFileSync(file, stringify(withUsers({ a: hashOf("two") })));
  await becomes(401, url, as("a:one"));
  await becomes(200, url, as("a:two"));
  writeFileSync(file, stringify(withUsers({ b: hashOf("two") })));
  await becomes(401, url, as("a:two"));
  expect((await get(url, as("b:two"))).socket).toBe(socket);
});

test("a client whose name or CA is removed loses its open connection, and the others keep theirs", async () => {
  const allowing = (...client_allowed_sans: string[]) => ({
    tls_server_config: { ...MUTUAL_TLS, client_allowed_sans },
  });
  const { url, save } = await serveWeb(allowing("a", "b"));
  const [a, b] = ["DNS:a", "DNS:b"].map((names) => ({ agent: keptAlive(), ...clientOf(pki().ca, names) }));
  const { socket } = await get(url, a);
  expect(await statusOf(url, b)).toBe(200);

  const next = authority("next");
  save(pki().ca.cert + next.cert, "ca.crt");
  save(allowing("a"));
  await becomes("refused", url, b);
  expect((await get(url, a)).socket).toBe(socket);
  save(next.cert, "ca.crt");
  await becomes("refused", url, a);
  await becomes(200, url, clientOf(next, "DNS:a"));
});

test("a broken edit, or one that drops a guard, keeps the last good state and is logged once", async () => {
  const tls_server_config = { ...MUTUAL_TLS, client_allowed_sans: ["prometheus.test"] };
  const good = { tls_server_config, basic_auth_users: { alice: hashOf("secret") } };
  const { url, file, save, logged, output } = await serveWeb(good);
  const scraper = { ...pki().client, headers: basic("alice:secret") };
  const withTls = (keys: object) => () => save({ ...good, tls_server_config: keys });

  const edits: [string, () => void][] = [
    ["not valid YAML", () => save("basic_auth_users:\n  alice: *hunter2\n")],
    ["not a bcrypt hash", () => save({ ...good, basic_auth_users: { alice: "hunter2" } })],
    ["no such file", () => rmSync(file)],
    ["removing tls_server_config takes a restart", () => save("")],
    ["removing the last of basic_auth_users takes", () => save({ tls_server_config })],
    ["removing client_allowed_sans takes", withTls(MUTUAL_TLS)],
    ["removing the need for a client certificate takes", withTls(TLS)],
    ["removing the verifying", withTls({ ...tls_server_config, client_auth_type: "RequireAnyClientCert" })],
  ];
  for (const [index, [cause, edit]] of edits.entries()) {
    edit();
    await eventually(async () => {
      expect(await statusOf(url, scraper)).toBe(200);
      expect(logged(REFUSED)[index]).toMatchObject({ level: "error", file, cause: expect.stringContaining(cause) });
    });
    expect(await statusOf(url, pki().client)).toBe(401);
    expect(await outcomeOf(url, { headers: scraper.headers })).toBe("refused");
  }

  save({ ...good, basic_auth_users: { alice: hashOf("other") } });
  await becomes(401, url, scraper);
  await eventually(() => expect(logged("web configuration reloaded")).toHaveLength(1));
  expect(logged(REFUSED)).toHaveLength(edits.length);
  expect(output.stderr).not.toContain("hunter2");
});

test("switching TLS on takes a restart", async () => {
  const { url, save, logged } = await serveWeb("");
  save({ tls_server_config: TLS });
  await eventually(async () => {
    expect(await statusOf(url)).toBe(200);
    expect(logged(REFUSED)[0].cause).toContain("switching TLS on takes a restart");
  });
});
