import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import tls, { type TLSSocket } from "node:tls";
import { expect, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { eventually, serve as serveProcess } from "../support/command.js";
import { type Files, fixture, tempFolder } from "../support/hosts.js";
import { serve } from "../support/in-process.js";

export interface Identity {
  cert: string;
  key: string;
}

let serial = 0;

/** A new key and its certificate, made by openssl. Without an issuer it signs itself. */
export function issue(
  name: string,
  { issuer = undefined as Identity | undefined, extensions = [] as string[], rsa = 0, days = 2 } = {},
): Identity {
  const folder = mkdtempSync(join(tmpdir(), "system-exporter-"));
  const openssl = (args: string) => execFileSync("openssl", args.split(" "), { cwd: folder, stdio: "pipe" });
  try {
    writeFileSync(join(folder, "extensions"), ["subjectKeyIdentifier=hash", ...extensions, ""].join("\n"));
    if (issuer) writeFileSync(join(folder, "issuer"), issuer.cert + issuer.key);
    const kind = rsa ? `rsa:${rsa}` : "ec -pkeyopt ec_paramgen_curve:P-256";
    openssl(`req -new -newkey ${kind} -nodes -keyout key -out request -subj /CN=${name}`);
    const signer = issuer ? "-CA issuer" : "-signkey key";
    openssl(`x509 -req -in request ${signer} -set_serial ${++serial} -days ${days} -extfile extensions -out cert`);
    return { cert: readFileSync(join(folder, "cert"), "utf8"), key: readFileSync(join(folder, "key"), "utf8") };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const authority = (name: string, issuer?: Identity) =>
  issue(name, { issuer, extensions: ["basicConstraints=critical,CA:TRUE", "keyUsage=keyCertSign"] });
export const serverOf = (issuer: Identity, options = {}) =>
  issue("server", { issuer, extensions: ["subjectAltName=IP:127.0.0.1,DNS:localhost"], ...options });
export const clientOf = (issuer: Identity | undefined, names = "DNS:prometheus.test", options = {}) =>
  issue("client", { issuer, extensions: [`subjectAltName=${names}`, "extendedKeyUsage=clientAuth"], ...options });

let made: Record<"ca" | "server" | "client" | "stranger", Identity> | undefined;

/** A CA with a server and a client, and a client with the same names from another CA with the same name. */
export function pki() {
  const ca = made?.ca ?? authority("ca");
  made ??= { ca, server: serverOf(ca), client: clientOf(ca), stranger: clientOf(authority("ca")) };
  return made;
}

export const pkiFiles = () => ({
  "server.crt": pki().server.cert,
  "server.key": pki().server.key,
  "ca.crt": pki().ca.cert,
});
export const TLS = { cert_file: "server.crt", key_file: "server.key" };
export const MUTUAL_TLS = { ...TLS, client_auth_type: "RequireAndVerifyClientCert", client_ca_file: "ca.crt" };

/** By Apache's bcrypt, which is not the one under test. */
export const hashOf = (password: string, cost = 4) =>
  execFileSync("htpasswd", ["-niBC", String(cost), ""], { input: password, encoding: "utf8" })
    .trim()
    .slice(1);

export const basic = (credentials: string) => ({
  authorization: `Basic ${Buffer.from(credentials).toString("base64")}`,
});

/** A folder with `web.yml` and the files of `pki`. */
export function webFolder(config: object | string | Buffer, files: Files = {}) {
  const bytes = (content: typeof config) =>
    typeof content === "string" || Buffer.isBuffer(content) ? content : stringify(content);
  const folder = tempFolder({ ...pkiFiles(), "web.yml": bytes(config), ...files });
  const save = (content: typeof config, name = "web.yml") => {
    writeFileSync(join(folder, "next"), bytes(content));
    renameSync(join(folder, "next"), join(folder, name));
  };
  return { folder, file: join(folder, "web.yml"), save };
}

export const FIXTURE_HOST = ["--platform=linux", `--path.rootfs=${fixture("server")}`];

function servingBy<Served extends { logs(): Record<string, string>[] }>(start: (args: string[]) => Promise<Served>) {
  return async (config: object | string | Buffer, files: Files = {}) => {
    const web = webFolder(config, files);
    const served = await start([`--web.config.file=${web.file}`, ...FIXTURE_HOST]);
    return { ...web, ...served, logged: (msg: string) => served.logs().filter((line) => line.msg === msg) };
  };
}

export const serveWeb = servingBy(serve);
export const serveWebProcess = servingBy(serveProcess);

/** One request, on a connection of its own unless an agent is given. A connection that fails gives its error code. */
export function get(url: string, options: https.RequestOptions = {}) {
  const isSecure = url.startsWith("https:");
  return new Promise<{ status: number | string; headers: http.IncomingHttpHeaders; body: string; socket?; suite? }>(
    (resolve) => {
      const failed = (error) => resolve({ status: error.code, headers: {}, body: "" });
      (isSecure ? https : http)
        .request(url, { agent: false, ...(isSecure && { ca: pki().ca.cert }), ...options }, (response) => {
          const { socket, statusCode: status = 0, headers } = response;
          const suite = isSecure ? (socket as TLSSocket).getCipher().standardName : undefined;
          let body = "";
          response.on("data", (chunk) => (body += chunk)).on("error", failed);
          response.on("end", () => resolve({ status, headers, body, socket, suite }));
        })
        .on("error", failed)
        .end();
    },
  );
}

export const statusOf = async (url: string, options?: https.RequestOptions) => (await get(url, options)).status;

/** The status, or "refused" if the connection was made and then failed. */
export async function outcomeOf(url: string, options?: https.RequestOptions) {
  const status = await statusOf(url, options);
  return /^(?:ECONNRESET|EPIPE|EPROTO|ERR_SSL_)/.test(String(status)) ? "refused" : status;
}

/** Gathers what a socket receives. It is destroyed when the test ends. */
export function watch<Socket extends net.Socket>(socket: Socket) {
  const seen = { socket, text: "", closed: new Promise((resolve) => socket.once("close", resolve)) };
  socket.on("data", (chunk) => (seen.text += chunk.toString("latin1"))).on("error", () => {});
  onTestFinished(() => void socket.destroy());
  return seen;
}

export async function connect(port: number) {
  const seen = watch(net.connect(port, "127.0.0.1"));
  await once(seen.socket, "connect");
  return seen;
}

export async function connectSecurely(port: number, options: tls.ConnectionOptions = {}) {
  const seen = watch(tls.connect({ host: "127.0.0.1", port, ca: pki().ca.cert, ...options }));
  await once(seen.socket, "secureConnect");
  return seen;
}

export const becomes = (outcome: number | string, url: string, options?: https.RequestOptions) =>
  eventually(async () => expect(await outcomeOf(url, options)).toBe(outcome));

export const as = (credentials: string) => ({ headers: basic(credentials) });

export const SCRAPE = "GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n";
