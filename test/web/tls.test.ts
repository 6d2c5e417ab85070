import { spawnSync } from "node:child_process";
import { once } from "node:events";
import http2 from "node:http2";
import { join } from "node:path";
import tls from "node:tls";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { eventually } from "../support/command.js";
import { tempFolder } from "../support/hosts.js";
import { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import {
  authority,
  basic,
  clientOf,
  connect,
  get,
  hashOf,
  issue,
  MUTUAL_TLS,
  outcomeOf,
  pki,
  serverOf,
  serveWeb,
  serveWebProcess,
  statusOf,
  TLS,
  watch,
} from "./support.js";

beforeEach((context) => needs(context, "openssl", "htpasswd"));

async function handshake(port: number, options: tls.ConnectionOptions = {}) {
  const { socket } = watch(tls.connect({ host: "127.0.0.1", port, ca: pki().ca.cert, ...options }));
  try {
    await once(socket, "secureConnect");
    return { version: socket.getProtocol(), suite: socket.getCipher().standardName, alpn: socket.alpnProtocol };
  } catch (error) {
    return { error: error.code };
  }
}

test("serves over TLS 1.2 and 1.3, and over nothing else", async () => {
  const { url, port, logged } = await serveWeb({ tls_server_config: TLS });
  expect(url).toMatch(/^https:/);
  expect(await statusOf(url)).toBe(200);
  expect(new Page((await get(url)).body).labelValues("http_server_active_requests", "url_scheme")).toEqual(["https"]);
  expect(await handshake(port)).toMatchObject({ version: "TLSv1.3" });
  expect(await handshake(port, { maxVersion: "TLSv1.2" })).toMatchObject({ version: "TLSv1.2" });
  const old = { minVersion: "TLSv1", maxVersion: "TLSv1.1", ciphers: "ALL:@SECLEVEL=0" } as const;
  expect(await handshake(port, old)).toEqual({ error: "ERR_SSL_TLSV1_ALERT_PROTOCOL_VERSION" });
  expect(await outcomeOf(url.replace("https", "http"))).toBe("refused");
  await eventually(() => expect(logged("client refused").at(-1)?.cause).toBe("the client speaks plain HTTP"));
});

test("a client that connects and leaves is not logged", async () => {
  const { url, port, logs } = await serveWeb({ tls_server_config: TLS });
  const probe = await connect(port);
  probe.socket.end();
  await probe.closed;
  (await connect(port)).socket.resetAndDestroy();
  expect(await statusOf(url)).toBe(200);
  expect(logs().filter(({ msg }) => msg === "client refused")).toEqual([]);
});

test("takes inline PEM, and sends a chain", async () => {
  const middle = authority("middle", pki().ca);
  const { cert, key } = serverOf(middle);
  const { client_auth_type } = MUTUAL_TLS;
  const { url } = await serveWeb({
    tls_server_config: { cert: cert + middle.cert, key, client_ca: pki().ca.cert, client_auth_type },
  });
  expect(await outcomeOf(url, pki().client)).toBe(200);
  expect(await outcomeOf(url)).toBe("refused");
});

test("takes one file that holds both the key and the certificate", async () => {
  const { cert, key } = pki().server;
  const { url } = await serveWeb({ tls_server_config: { cert_file: "both", key_file: "both" } }, { both: key + cert });
  expect(await statusOf(url)).toBe(200);
});

test("keeps to the versions, suites and curves that are named", async () => {
  const { port, save } = await serveWeb({ tls_server_config: { ...TLS, min_version: "TLS13" } });
  const set = (keys: object) => save({ tls_server_config: { ...TLS, ...keys } });
  const expectOf = (options: tls.ConnectionOptions, result: object) =>
    eventually(async () => expect(await handshake(port, options)).toMatchObject(result));
  const refused = { error: expect.stringContaining("ALERT") };
  await expectOf({ maxVersion: "TLSv1.2" }, refused);

  const cipher_suites = ["TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256", "TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384"];
  const ciphers = "ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-ECDSA-AES256-GCM-SHA384:ECDHE-ECDSA-CHACHA20-POLY1305";
  set({ cipher_suites, max_version: "TLS12" });
  await expectOf({ ciphers }, { version: "TLSv1.2", suite: cipher_suites[0] });
  set({ cipher_suites, max_version: "TLS12", prefer_server_cipher_suites: false });
  await expectOf({ ciphers }, { suite: cipher_suites[1] });
  set({ cipher_suites });
  await expectOf({}, { version: "TLSv1.3" });
  set({ cipher_suites: ["TLS_CHACHA20_POLY1305_SHA256"] });
  await expectOf({}, { suite: "TLS_CHACHA20_POLY1305_SHA256" });

  set({ curve_preferences: ["CurveP384", "CurveP521"] });
  await expectOf({ ecdhCurve: "X25519:P-256" }, refused);
  await expectOf({ ecdhCurve: "P-256:P-384" }, { version: "TLSv1.3" });
});

// https://pkg.go.dev/crypto/tls#ClientAuthType
test.for([
  ["NoClientCert", 200, 200],
  ["RequestClientCert", 200, 200],
  ["RequireAnyClientCert", "refused", 200],
  ["RequireClientCert", "refused", 200],
  ["VerifyClientCertIfGiven", 200, "refused"],
  ["RequireAndVerifyClientCert", "refused", "refused"],
])("%s: no certificate gives %s, and a stranger's %s", async ([client_auth_type, none, stranger]) => {
  const keys = client_auth_type === "NoClientCert" ? TLS : MUTUAL_TLS;
  const { url } = await serveWeb({ tls_server_config: { ...keys, client_auth_type } });
  for (const maxVersion of ["TLSv1.2", "TLSv1.3"] as const) {
    expect(await outcomeOf(url, { maxVersion })).toBe(none);
    expect(await outcomeOf(url, { maxVersion, ...pki().stranger })).toBe(stranger);
    expect(await outcomeOf(url, { maxVersion, ...pki().client })).toBe(200);
  }
});

test("refuses a certificate that has expired or is for servers only, and logs why", async () => {
  const { ca } = pki();
  const { url, logged } = await serveWeb({ tls_server_config: MUTUAL_TLS });
  expect(await outcomeOf(url, clientOf(ca, "DNS:a", { days: -1 }))).toBe("refused");
  expect(await outcomeOf(url, issue("a", { issuer: ca, extensions: ["extendedKeyUsage=serverAuth"] }))).toBe("refused");
  expect(await outcomeOf(url)).toBe("refused");
  await eventually(() =>
    expect(logged("client refused")).toMatchObject([
      { client: "127.0.0.1", cause: expect.stringContaining("CERT_HAS_EXPIRED") },
      { client: "127.0.0.1", cause: expect.stringContaining("INVALID_PURPOSE") },
      { client: "127.0.0.1", cause: "the client has no certificate" },
    ]),
  );
});

test("trusts an intermediate CA without trusting its root, and a pinned certificate", async () => {
  const middle = authority("middle", pki().ca);
  const pinned = clientOf(undefined);
  const { url } = await serveWeb({ tls_server_config: MUTUAL_TLS }, { "ca.crt": middle.cert + pinned.cert });
  expect(await outcomeOf(url, clientOf(middle))).toBe(200);
  expect(await outcomeOf(url, pinned)).toBe(200);
  expect(await outcomeOf(url, pki().client)).toBe("refused");
  expect(await outcomeOf(url, clientOf(undefined))).toBe("refused");
  // A client's certificate is no CA.
  const leaf = clientOf(middle);
  const minted = clientOf(leaf);
  expect(await outcomeOf(url, { key: minted.key, cert: minted.cert + leaf.cert })).toBe("refused");
});

test("client_allowed_sans matches whole names of all four kinds", async () => {
  const { ca, stranger } = pki();
  const client_allowed_sans = ["prometheus.test", "ops@a.test", "192.0.2.7", "2001:db8::7", "spiffe://a.test/x,y"];
  const { url } = await serveWeb({ tls_server_config: { ...MUTUAL_TLS, client_allowed_sans } });
  const listed = (line: string) => issue("a", { issuer: ca, extensions: ["subjectAltName=@names", "[names]", line] });
  for (const names of ["DNS:a,DNS:prometheus.test", "email:ops@a.test", "IP:192.0.2.7", "IP:2001:db8:0:0:0:0:0:7"])
    expect(await outcomeOf(url, clientOf(ca, names)), names).toBe(200);
  expect(await outcomeOf(url, listed("URI=spiffe://a.test/x,y"))).toBe(200);

  for (const names of ["DNS:a.prometheus.test", "DNS:*.test", "IP:192.0.2.70", "URI:spiffe://a.test/x"])
    expect(await outcomeOf(url, clientOf(ca, names)), names).toBe("refused");
  expect(await outcomeOf(url, listed("DNS=a, DNS:prometheus.test"))).toBe("refused");
  expect(await outcomeOf(url, issue("prometheus.test", { issuer: ca }))).toBe("refused");
  expect(await outcomeOf(url, stranger)).toBe("refused");
});

test("a certificate with malformed or strange names matches nothing", async () => {
  const keys = { ...TLS, client_auth_type: "RequireAnyClientCert", client_allowed_sans: ["a"] };
  const { url, port } = await serveWebProcess({ tls_server_config: keys });
  // No list at all; an address of one byte; the DNS names `"`, `a` with a NUL, and a byte past ASCII.
  for (const der of ["0101ff", "3003870161", "3003820122", "300482026100", "30038201ff"]) {
    const { cert, key } = clientOf(undefined, `DER:${der}`);
    const pem = join(tempFolder({ pem: cert + key }), "pem");
    const args = ["s_client", "-quiet", "-connect", `127.0.0.1:${port}`, "-cert", pem, "-CAfile", pem];
    const { stdout, stderr } = spawnSync("openssl", args, { input: "GET /metrics HTTP/1.0\r\n\r\n", encoding: "utf8" });
    expect(stderr, der).toContain("CN");
    expect(stdout, der).toBe("");
  }
  expect(await outcomeOf(url, clientOf(undefined, "DNS:a"))).toBe(200);
});

test.for(["TLSv1.2", "TLSv1.3"] as const)("a %s session is not resumed without its certificate", async (maxVersion) => {
  const { url, port } = await serveWeb({ tls_server_config: MUTUAL_TLS });
  const first = watch(tls.connect({ host: "127.0.0.1", port, ca: pki().ca.cert, maxVersion, ...pki().client }));
  const [session] = await once(first.socket, "session");
  expect(await outcomeOf(url, { maxVersion, session } as object)).toBe("refused");
});

test("offers HTTP/2 only when the file asks for it, behind the same guards", async () => {
  const keys = { tls_server_config: MUTUAL_TLS, basic_auth_users: { alice: hashOf("secret") } };
  const { origin, url, port, save, output } = await serveWebProcess(keys);
  const offer = { ALPNProtocols: ["h2", "http/1.1"], ...pki().client };
  expect(await handshake(port, offer)).toMatchObject({ alpn: "http/1.1" });
  save({ ...keys, http_server_config: { http2: true, headers: { "X-Frame-Options": "deny" } } });
  await eventually(async () => expect(await handshake(port, offer)).toMatchObject({ alpn: "h2" }));

  const session = http2.connect(origin, { ca: pki().ca.cert, ...pki().client });
  onTestFinished(() => session.destroy());
  async function ask(headers: object) {
    const stream = session.request({ ":path": "/metrics", ...headers }, { endStream: true });
    const [head] = await once(stream, "response");
    return { head, body: (await stream.toArray()).join("") };
  }
  expect((await ask({})).head[":status"]).toBe(401);
  expect((await ask({ ":method": "POST", ...basic("alice:secret") })).head[":status"]).toBe(405);
  expect((await ask({ ":method": "HEAD", ...basic("alice:secret") })).head[":status"]).toBe(200);
  const { head, body } = await ask(basic("alice:secret"));
  expect(head).toMatchObject({ ":status": 200, "x-frame-options": "deny" });
  const counts = new Page(body).by("http_server_request_duration_seconds_count", "http_request_method", {
    network_protocol_version: "2",
  });
  expect(counts).toEqual({ GET: 1, POST: 1, HEAD: 1 });
  expect(await statusOf(url, { ...pki().client, headers: basic("alice:secret") })).toBe(200);
  expect(output.stderr).not.toContain("Warning");
});
