import { join } from "node:path";
import { beforeEach, expect, test } from "vitest";
import { CIPHER_SUITES } from "../../src/server/web-config/algorithms.js";
import { eventually, launch } from "../support/command.js";
import { needs } from "../support/programs.js";
import { freePort, startPrometheus } from "../support/prometheus.js";
import { basic, get, hashOf, MUTUAL_TLS, outcomeOf, pki, serverOf, serveWeb, TLS } from "./support.js";

beforeEach((context) => needs(context, "openssl", "htpasswd"));

test.for([
  ["1.1", false],
  ["2", true],
] as const)(
  "Prometheus scrapes over HTTP/%s with a certificate and a password, and not without either",
  async ([version, http2], context) => {
    needs(context, "prometheus");
    const { client, stranger } = pki();
    const { folder, port } = await serveWeb(
      {
        tls_server_config: { ...MUTUAL_TLS, client_allowed_sans: ["prometheus.test"] },
        http_server_config: { http2 },
        basic_auth_users: { prometheus: hashOf("secret", 10) },
      },
      { "client.pem": client.cert + client.key, "stranger.pem": stranger.cert + stranger.key },
    );
    const job = (job_name: string, pem?: string, password?: string) => ({
      job_name,
      scheme: "https",
      static_configs: [{ targets: [`127.0.0.1:${port}`] }],
      tls_config: {
        ca_file: join(folder, "ca.crt"),
        ...(pem && { cert_file: join(folder, pem), key_file: join(folder, pem) }),
      },
      ...(password && { basic_auth: { username: "prometheus", password } }),
    });
    const { api, query } = await startPrometheus({
      scrape_configs: [
        job("both", "client.pem", "secret"),
        job("no-password", "client.pem"),
        job("wrong-password", "client.pem", "guess"),
        job("no-certificate", undefined, "secret"),
        job("wrong-certificate", "stranger.pem", "secret"),
      ],
    });

    await eventually(async () => {
      const { activeTargets } = await api("targets");
      expect(
        Object.fromEntries(activeTargets.map((target) => [target.labels.job, `${target.health} ${target.lastError}`])),
      ).toEqual({
        both: "up ",
        "no-password": expect.stringMatching(/^down .*401/),
        "wrong-password": expect.stringMatching(/^down .*401/),
        "no-certificate": expect.stringMatching(/^down .*certificate required/),
        "wrong-certificate": expect.stringMatching(/^down .*(EOF|reset|broken pipe)/),
      });
      expect(await query("count by (job) (system_uptime_seconds)")).toEqual([{ labels: { job: "both" }, value: 1 }]);
      expect(
        await query(`http_server_request_duration_seconds_count{network_protocol_version="${version}"}`),
      ).not.toEqual([]);
    }, 45_000);
  },
);

/** Both exporters on the same files. */
async function both(config: object | string, files = {}) {
  const { file, url } = await serveWeb(config, files);
  const address = `127.0.0.1:${await freePort()}`;
  const { output } = launch([
    "prometheus-node-exporter",
    "--collector.disable-defaults",
    `--web.config.file=${file}`,
    `--web.listen-address=${address}`,
  ]);
  await eventually(() => expect(output.stderr).toMatch(/TLS is (en|dis)abled/));
  return { ours: url, theirs: `${new URL(url).protocol}//${address}/metrics` };
}

const CLIENT_AUTH = [
  "RequestClientCert",
  "RequireAnyClientCert",
  "VerifyClientCertIfGiven",
  "RequireAndVerifyClientCert",
];

test.for<object | string>([
  "",
  "tls_server_config:\nbasic_auth_users:\n",
  { tls_server_config: { cert_file: "", key_file: "", client_auth_type: "" } },
  { tls_server_config: { ...TLS, min_version: "TLS13", cipher_suites: [], curve_preferences: [] } },
  ...CLIENT_AUTH.map((client_auth_type) => ({ tls_server_config: { ...MUTUAL_TLS, client_auth_type } })),
  {
    tls_server_config: { ...TLS, max_version: "TLS12", curve_preferences: ["CurveP256"] },
    http_server_config: { http2: false, headers: { "X-Frame-Options": "deny" } },
  },
])("node_exporter lets in the same clients by %j", async (config, context) => {
  needs(context, "prometheus-node-exporter");
  const { ours, theirs } = await both(config);
  for (const client of [
    {},
    pki().client,
    pki().stranger,
    { maxVersion: "TLSv1.2" },
    { minVersion: "TLSv1.3" },
  ] as const)
    expect(await outcomeOf(ours, client)).toBe(await outcomeOf(theirs, client));
  const [our, their] = [await get(ours, pki().client), await get(theirs, pki().client)];
  expect([our.status, our.headers["x-frame-options"]]).toEqual([200, their.headers["x-frame-options"]]);
});

test("node_exporter takes the same passwords", async (context) => {
  needs(context, "prometheus-node-exporter");
  const long = "x".repeat(72);
  const { ours, theirs } = await both({ basic_auth_users: { a: hashOf("pä:ss"), b: hashOf(long), c: hashOf("") } });
  for (const credentials of [
    "a:pä:ss",
    "a:pä",
    "A:pä:ss",
    `b:${long}`,
    `b:${long}y`,
    `b:${long.slice(1)}`,
    "c:",
    "c",
    "d:",
  ]) {
    const headers = basic(credentials);
    expect(await outcomeOf(ours, { headers }), credentials).toBe(await outcomeOf(theirs, { headers }));
  }
});

test.for([0, 2048])("node_exporter knows every suite by the same name (RSA bits: %i)", async (rsa, context) => {
  needs(context, "prometheus-node-exporter");
  const { cert, key } = serverOf(pki().ca, { rsa });
  // Today's Go no longer names the suites without forward secrecy. Files written for older releases do.
  const suites = Object.entries(CIPHER_SUITES).filter(([name]) => !name.startsWith("TLS_RSA_"));
  const { ours, theirs } = await both(
    { tls_server_config: { ...TLS, cipher_suites: suites.map(([name]) => name) } },
    { "server.crt": cert, "server.key": key },
  );
  for (const [name, ciphers] of suites) {
    if (name.includes(rsa ? "ECDSA" : "RSA")) continue;
    const options = { ciphers, maxVersion: name.includes("_WITH_") ? "TLSv1.2" : "TLSv1.3" } as const;
    for (const url of [ours, theirs]) expect((await get(url, options)).suite).toBe(name);
  }
});

test("the suites that only older releases of node_exporter know have OpenSSL's standard names", async () => {
  const { cert, key } = serverOf(pki().ca, { rsa: 2048 });
  const suites = Object.entries(CIPHER_SUITES).filter(([name]) => name.startsWith("TLS_RSA_"));
  const { url } = await serveWeb(
    { tls_server_config: { ...TLS, cipher_suites: suites.map(([name]) => name) } },
    { "server.crt": cert, "server.key": key },
  );
  expect(suites).toHaveLength(4);
  for (const [name, ciphers] of suites) expect((await get(url, { ciphers, maxVersion: "TLSv1.2" })).suite).toBe(name);
});
