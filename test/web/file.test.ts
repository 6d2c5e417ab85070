import { execFileSync } from "node:child_process";
import { createPrivateKey, X509Certificate } from "node:crypto";
import { join } from "node:path";
import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import { stringify } from "yaml";
import { loadAtStart } from "../../src/server/web-config/load.js";
import { ConfigError } from "../../src/support/errors.js";
import { run as runProcess } from "../support/command.js";
import type { Files } from "../support/hosts.js";
import { run } from "../support/in-process.js";
import { needs } from "../support/programs.js";
import { hashOf, MUTUAL_TLS, pki, pkiFiles, serverOf, TLS, webFolder } from "./support.js";

beforeEach((context) => needs(context, "openssl", "htpasswd"));

async function faultsIn(file: string) {
  try {
    await loadAtStart(file);
    return [];
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.faults.map((fault) => fault.replace(file, "web.yml"));
  }
}
const faultsOf = (config: object | string, files?: Files) => faultsIn(webFolder(config, files).file);
const withTls = (keys: object) => ({ tls_server_config: { ...TLS, ...keys } });

test("check and a start give every fault with its file, line and key, and exit 2", async () => {
  const { folder } = webFolder(`tls_server_config:
  cert_file: server.crt
  key_file: missing.key
  min_version: TLS11
  client_allowed_san: [a]
http_server_config:
  headers:
    Server: mine
basic_auth_users:
  alice: hunter2
`);
  for (const command of ["check", "--web.listen-address=127.0.0.1:0"]) {
    const { code, stdout, stderr } = await runProcess([command, "--web.config.file=web.yml"], { cwd: folder });
    expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
    expect(stderr.replaceAll("system-exporter: web.yml:", "").trim().split("\n").sort()).toEqual([
      "10: basic_auth_users.alice: this is not a bcrypt hash; make one with htpasswd -nBC 10 NAME",
      `3: tls_server_config.key_file: there is no such file; a relative path starts at ${folder}`,
      "4: tls_server_config.min_version: this value is not allowed here; write TLS12",
      "5: tls_server_config.client_allowed_san: unknown key; write client_allowed_sans",
      expect.stringMatching(/^8: http_server_config.headers.Server: unknown key; write one of Content-Security-Policy/),
    ]);
  }
});

test("check passes a good file, and warns of what is doubtful", async () => {
  const check = (config: object, files?: Files) => run(["check", `--web.config.file=${webFolder(config, files).file}`]);
  expect(await check(withTls(MUTUAL_TLS))).toMatchObject({
    code: 0,
    stdout: "The configuration is valid.\n",
    stderr: "",
  });
  const { code, stderr } = await check({
    tls_server_config: { ...serverOf(pki().ca, { days: -1 }), client_auth_type: "RequireAnyClientCert" },
  });
  expect(code).toBe(0);
  expect(stderr).toMatch(/warning: .*certificate expired on .*\n.*warning: .*client_auth_type lets in/);
});

test.for(["", "basic_auth_users:\n#  alice: gone\n"])("warns that %j lets everybody in", async (config) => {
  const { code, stderr } = await run(["check", `--web.config.file=${webFolder(config).file}`]);
  expect([code, stderr]).toEqual([0, expect.stringMatching(/warning: .*every client is let in\n$/)]);
});

test("warns of a list of names whose last was commented out", async () => {
  const { file } = webFolder(`${stringify(withTls(MUTUAL_TLS))}  client_allowed_sans:\n#    - prometheus.test\n`);
  expect((await loadAtStart(file)).warnings).toEqual(["client_allowed_sans has no value, so no name is checked"]);
});

test("says what to do with lines pasted from htpasswd", async () => {
  const line = `alice:${hashOf("secret")}`;
  for (const lines of [line, `${line}\n  bob:${hashOf("other")}`])
    expect(await faultsOf(`basic_auth_users:\n  ${lines}\n`)).toEqual([
      'web.yml:1: basic_auth_users: write "name: hash", with a space after the colon',
    ]);
  expect(await faultsOf(`basic_auth_users:\n  alice: ${line}\n`)).toEqual([
    "web.yml:2: basic_auth_users.alice: this is a whole line of htpasswd; keep only what follows its colon",
  ]);
});

test("names a no-break space where YAML needs a plain one, and leaves the others alone", async () => {
  const hash = hashOf("secret");
  for (const line of [`\u00a0\u00a0alice: ${hash}`, `  \u3000alice: ${hash}`, `  alice:\u00a0${hash}`])
    expect(await faultsOf(`basic_auth_users:\n${line}\n`)).toEqual([expect.stringMatching(/^web.yml:2: .*no-break/)]);
  expect(await faultsOf(`# Note:\u00a0one user\nbasic_auth_users:\n  alice: ${hash} #\u00a0ops\n`)).toEqual([]);
});

test.for([
  [0, "ECDSA", "RSA", "EC"],
  [2048, "RSA", "ECDSA", "RSA"],
] as const)("refuses suites that leave a key no handshake (RSA bits: %i)", async ([rsa, fitting, other, kind]) => {
  const server = serverOf(pki().ca, { rsa });
  const faultsWith = (max_version: string, ...signers: string[]) => {
    const cipher_suites = signers.map((signer) => `TLS_ECDHE_${signer}_WITH_AES_128_GCM_SHA256`);
    return faultsOf({ tls_server_config: { ...server, max_version, cipher_suites } });
  };
  expect(await faultsWith("TLS12", other)).toEqual([expect.stringContaining(`with the server's ${kind} key`)]);
  expect(await faultsWith("TLS12", other, fitting)).toEqual([]);
  expect(await faultsWith("TLS13", other)).toEqual([]);
});

test.for<[object | string, string]>([
  [{ auth_excluded_paths: ["/"] }, "auth_excluded_paths: unknown key"],
  [{ cert_file: "a" }, "nest it as tls_server_config > cert_file"],
  [{ tls_server_config: { cert_file: "server.crt" } }, "TLS needs key_file or key"],
  [{ tls_server_config: { min_version: "TLS13" } }, "TLS needs cert_file or cert"],
  [withTls({ cert: "a" }), "cert_file: cert is given too"],
  [withTls({ cert_file: "." }), "cert_file: it is a folder"],
  [withTls({ cert_file: "server.key" }), "cert_file: it holds no certificate"],
  [withTls({ key_file: "server.crt" }), "key_file: it holds no private key"],
  [withTls({ cert_file: "ca.crt" }), "key_file: this is not the key of the server's certificate"],
  [withTls({ client_ca_file: "ca.crt" }), "client_ca_file: no client is asked for a certificate"],
  [withTls({ client_allowed_sans: ["a"] }), "client_allowed_sans: no client is asked for a certificate"],
  [withTls({ ...MUTUAL_TLS, client_allowed_sans: [] }), "client_allowed_sans: the list is empty"],
  [withTls({ ...MUTUAL_TLS, client_ca_file: "" }), "client_auth_type: verifying clients needs client_ca_file"],
  [withTls({ ...MUTUAL_TLS, client_ca_file: "web.yml" }), "client_ca_file: it holds no certificate"],
  [withTls({ client_auth_type: "RequireAndVerifyCert" }), "write RequireAndVerifyClientCert"],
  [withTls({ min_version: "TLS10" }), "min_version: this value is not allowed"],
  [withTls({ min_version: "TLS13", max_version: "TLS12" }), "max_version: it is below min_version"],
  [withTls({ cipher_suites: ["TLS_RSA_WITH_RC4_128_SHA"] }), "cipher_suites[0]: this value is not allowed"],
  [withTls({ cipher_suites: ["TLS_AES_128_GCM_SHA256"], max_version: "TLS12" }), "cipher_suites: these are all"],
  [
    withTls({ curve_preferences: ["X25519", "P256"] }),
    "curve_preferences[1]: this value is not allowed here; write CurveP256",
  ],
  [{ http_server_config: { headers: { "X-Frame-Options": "allow" } } }, "X-Frame-Options: this value is not allowed"],
  [{ http_server_config: { headers: { "X-XSS-Protection": "1\rSet-Cookie: a" } } }, "only printable ASCII"],
  [{ basic_auth_users: { a: `$2y$31$${"a".repeat(53)}` } }, "basic_auth_users.a: the hash's cost must be from 4 to 18"],
  [{ basic_auth_users: { a: `$2y$10$${"a".repeat(52)}` } }, "basic_auth_users.a: this is not a bcrypt hash"],
  [{ basic_auth_users: { "a:b": `$2y$10$${"a".repeat(53)}` } }, "no colon in a user's name"],
  ["basic_auth_users:\n  alice:\n", "web.yml:2: basic_auth_users: a user has no hash"],
  [{ rate_limit: { interval: "1s" } }, "rate_limit.burst: no request would ever be allowed"],
  [{ rate_limit: { interval: 5, burst: 1 } }, "rate_limit.interval: this is not a duration"],
  ["basic_auth_users:\n\talice: a\n", "web.yml:2: Tabs are not allowed"],
  ["```yaml\nrate_limit:\n```\n", "web.yml:1: this is a Markdown fence"],
  ["basic_auth_users:\n  <<: alice\n", "web.yml:2: << merges sections"],
  ["rate_limit:\nrate_limit:\n", "web.yml:2: this key is given twice"],
])("refuses %j", async ([config, fault]) => {
  expect(await faultsOf(config)).toContainEqual(expect.stringContaining(fault));
});

test("names what is wrong with a certificate, a key or a file", async () => {
  const { cert, key } = pki().server;
  const encrypted = createPrivateKey(key).export({
    type: "pkcs8",
    format: "pem",
    cipher: "aes-128-cbc",
    passphrase: "a",
  });
  const weak = serverOf(pki().ca, { rsa: 512 });
  const cases: [Files, string][] = [
    [{ "server.key": encrypted }, "key_file: the key has a passphrase"],
    [{ "server.key": key.slice(0, 100) }, "key_file: the key is damaged or cut short"],
    [{ "server.crt": cert + cert.slice(0, 200) }, "cert_file: certificate 2 in it is damaged or cut short"],
    [{ "server.crt": new X509Certificate(cert).raw }, "cert_file: it holds no certificate in PEM form"],
    [{ "server.crt": weak.cert, "server.key": weak.key }, "KEY_TOO_SMALL"],
    [{ "server.crt": Buffer.alloc(2 ** 20 + 1) }, "cert_file: the file is larger than 1 MiB"],
    [{ "web.yml": null }, "web.yml: there is no such file"],
  ];
  for (const [files, fault] of cases)
    expect(await faultsOf(withTls({}), files)).toEqual([expect.stringContaining(fault)]);
});

test("does not wait for a writer to a FIFO", async (context) => {
  needs(context, "mkfifo");
  const fifo = join(webFolder("").folder, "fifo");
  execFileSync("mkfifo", [fifo]);
  expect(await faultsIn(fifo)).toEqual(["web.yml: it is not a regular file"]);
});

test("reads the files alike however they were saved", async () => {
  const yaml = stringify({ tls_server_config: MUTUAL_TLS, basic_auth_users: { jürgen: hashOf("a") } });
  async function loaded(save: (text: string) => string | Buffer) {
    const files = Object.fromEntries(Object.entries(pkiFiles()).map(([name, text]) => [name, save(text)]));
    const { tls, users } = await loadAtStart(webFolder(save(yaml), files).file);
    return { options: tls?.options, users };
  }
  const clean = await loaded((text) => text);
  expect([...clean.users.keys()]).toEqual(["jürgen"]);
  expect(await loaded((text) => `\uFEFF${text}`)).toEqual(clean);
  expect(await loaded((text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le"))).toEqual(clean);
  expect(await loaded((text) => Buffer.from(text.trimEnd(), "latin1"))).toEqual(clean);
});

test("no slip of the hand puts a secret in a fault", async () => {
  const hash = hashOf("a");
  const { cert, key } = pki().server;
  const slips = ["*S", "!S", "&S x", "|S", '"S', "[S", "{S", "@S", "S: a", "[S]", '"\\S"', "S"].flatMap((form) => {
    const value = form.replace("S", "hunter2");
    return [`basic_auth_users:\n  alice: ${value}\n`, `basic_auth_users: ${value.replace(": a", "")}x\n`];
  });
  slips.push(
    "hunter2",
    "basic_auth_users: {alice:hunter2}",
    "basic_auth_users: {alice, hunter2}",
    `basic_auth_users:\n  alice:${hash}\n`,
    `basic_auth_users:\n  - alice: ${hash}\n`,
    `basic_auth_users:\nalice: ${hash}\n`,
    `basic_auth_users:\n  ${hash}: alice\n`,
    `basic_auth_users:\n  ${hash}: a\n  ${hash}: a\n`,
    "tls_server_config:\n  min_version: TLS12\n    hunter2\n",
    stringify(withTls({ key_file: key })),
    stringify(withTls({ key_file: key.split("\n").slice(1, -2).join("") })),
    stringify({ tls_server_config: key }),
    `tls_server_config:\n  key: |\n${key}`,
    key,
  );
  const pieces = [hash.slice(7), key.split("\n")[2]].flatMap((secret) => secret.match(/.{8}/g) ?? []);
  const { file, save } = webFolder("");
  async function faultsWithoutSecrets(text: string) {
    save(text);
    const faults = await faultsIn(file);
    for (const piece of ["hunter2", ...pieces]) expect(faults.join("\n"), text).not.toContain(piece);
    return faults;
  }
  for (const slip of slips) expect(await faultsWithoutSecrets(slip), slip).not.toEqual([]);

  const good = stringify({ tls_server_config: { key, cert }, basic_auth_users: { alice: hash } });
  const seams = [...good.matchAll(/^|$|(?<=[ :$])/gm)].map(({ index }) => index);
  const edit = fc.tuple(
    fc.constantFrom(...seams),
    fc.nat(4),
    fc.constantFrom("", ...":\n \t*!&|>{[\"'#,-?%", ": ", "\n  "),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
      await faultsWithoutSecrets(
        edits.reduce((text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut), good),
      );
    }),
    { seed: 4, numRuns: 300 },
  );
});
