import { compareSync } from "bcryptjs";
import { beforeEach, describe, expect, test } from "vitest";
import { CheckQueue } from "../../src/server/web-config/check-queue.js";
import { passwordCheck } from "../../src/server/web-config/passwords.js";
import { eventually } from "../support/command.js";
import { needs } from "../support/programs.js";
import { as, basic, get, hashOf, serveWeb, serveWebProcess, statusOf } from "./support.js";

beforeEach((context) => needs(context, "openssl", "htpasswd"));

test("lets in a user with the right password, and nobody else", async () => {
  const { url } = await serveWeb(`basic_auth_users:
  alice: ${hashOf("secret")}
  jürgen: ${hashOf("pä:ss 🔑").replace("$2y$", "$2a$")}
  007: ${hashOf("").replace("$2y$", "$2b$")}
  __proto__: ${hashOf("odd")}`);
  for (const right of ["alice:secret", "jürgen:pä:ss 🔑", "007:", "__proto__:odd"])
    expect(await statusOf(url, as(right)), right).toBe(200);
  const { authorization } = basic("alice:secret");
  expect(await statusOf(url, { headers: { authorization: authorization.replace("Basic", "bASIC") } })).toBe(200);

  for (const wrong of ["alice:Secret", "alice:", "alice", "Alice:secret", "jürgen:secret", ":", "constructor:odd"])
    expect(await statusOf(url, as(wrong)), wrong).toBe(401);
  for (const header of ["Basic", "Basic !!!", "Basic /w==", authorization.replace("Basic", "Bearer")])
    expect(await statusOf(url, { headers: { authorization: header } }), header).toBe(401);
  expect(await get(url)).toMatchObject({
    status: 401,
    body: "unauthorized\n",
    headers: { "www-authenticate": expect.stringMatching(/^Basic realm=/) },
  });
});

test("only the two probes need no password", async () => {
  const { origin } = await serveWeb({ basic_auth_users: { alice: hashOf("secret") } });
  for (const path of ["/-/healthy", "/-/ready", "/-/ready?x=1"])
    expect(await get(origin, { path })).toMatchObject({ status: 200, body: "OK\n" });
  for (const path of ["/", "/nothing", "/-/healthy/../../metrics", "/metrics?/-/healthy", "/%6detrics", "/-/healthy/"])
    expect(await statusOf(origin, { path }), path).toBe(401);
  for (const method of ["HEAD", "POST"]) expect(await statusOf(origin, { path: "/metrics", method })).toBe(401);
  expect(await statusOf(origin, as("alice:secret"))).toBe(200);
});

test("refusals are counted, and logged once without what was typed", async () => {
  const hash = hashOf("hunter2");
  const { url, origin, output, logged } = await serveWebProcess({ basic_auth_users: { alice: hash } });
  for (const wrong of ["hunter2:alice", "alice:hunter3", "alice:hunter4"]) await get(url, as(wrong));
  const page = (await get(url, as("alice:hunter2"))).body;
  expect(page).toMatch(/^http_server_request_duration_seconds_count\{.*status_code="401".*\} 3$/m);
  await eventually(() =>
    expect(logged("client refused")).toMatchObject([{ client: "127.0.0.1", cause: "wrong user or password" }]),
  );
  const shown = page + (await get(origin, as("alice:hunter2"))).body + output.stderr;
  for (const secret of ["hunter", "alice", hash.slice(7, 20), basic("alice:hunter2").authorization.slice(6)])
    expect(shown).not.toContain(secret);
});

describe("hashing", () => {
  function counted(users: Record<string, string>) {
    const hashed: string[] = [];
    const check = passwordCheck({
      compare: async (password, hash) => hashed.push(hash) > 0 && compareSync(password, hash),
      release() {},
    });
    const ask = (credentials: string) => check(new Map(Object.entries(users)), basic(credentials).authorization, "a");
    return { hashed, ask };
  }

  test("happens once for a password, right or wrong, until the user's hash changes", async () => {
    const users: Record<string, string> = { alice: hashOf("secret") };
    const { hashed, ask } = counted(users);
    for (let round = 0; round < 3; round++) {
      const verdicts = await Promise.all(["alice:secret", "alice:secret", "alice:no"].map(ask));
      expect(verdicts).toEqual(["right", "right", "wrong"]);
    }
    users.bob = hashOf("other");
    expect(await ask("alice:secret")).toBe("right");
    expect(hashed).toHaveLength(2);
    users.alice = hashOf("no");
    expect([await ask("alice:secret"), await ask("alice:no")]).toEqual(["wrong", "right"]);
  });

  test("costs an unknown user what it costs some known one, whose password does not let it in", async () => {
    const users: Record<string, string> = { alice: hashOf("secret", 4), bob: hashOf("secret", 5) };
    const { hashed, ask } = counted(users);
    for (let index = 0; index < 40; index++) {
      expect([await ask(`user${index}:secret`), await ask(`user${index}:other`)]).toEqual(["wrong", "wrong"]);
      expect(hashed.at(-1)).toBe(hashed.at(-2));
    }
    expect(hashed).toHaveLength(80);
    expect(new Set(hashed)).toEqual(new Set(Object.values(users)));
    users.user0 = hashed[0];
    expect(await ask("user0:secret")).toBe("right");
  });

  test("that fails lets nobody in, and is tried again", async () => {
    const results = [() => Promise.reject(new Error("no thread")), async () => true];
    const check = passwordCheck({ compare: () => results.shift()?.() as Promise<boolean>, release() {} });
    const ask = () => check(new Map([["alice", "hash"]]), basic("alice:secret").authorization, "a");
    await expect(ask()).rejects.toThrow("no thread");
    await eventually(async () => expect(await ask()).toBe("right"));
  });
});

describe("the queue of checks", () => {
  function queueOf(asks: [client: string, key: string][]) {
    const order: string[] = [];
    const queue = new CheckQueue<string>(() => order.push("idle"));
    const run = (key: string) => async () => (order.push(key) ? key : "");
    return { order, outcomes: Promise.all(asks.map(([client, key]) => queue.ask(key, client, run(key)))) };
  }
  const guesses = (count: number) => Array.from({ length: count }, (_, index): [string, string] => ["a", `g${index}`]);

  test("gives addresses turns, and within one puts the repeated and then the newest first", async () => {
    const { order } = queueOf([...guesses(4), ["a", "g1"], ["b", "b0"], ["b", "b1"]]);
    await eventually(() => expect(order).toEqual(["g0", "g1", "b1", "g3", "b0", "g2", "idle"]));
  });

  test("when full, drops only guesses of the address that has the most", async () => {
    const { order, outcomes } = queueOf([
      ["a", "first"],
      ["b", "other"],
      ["a", "again"],
      ["a", "again"],
      ...guesses(1000),
    ]);
    const results = await outcomes;
    expect(order.slice(0, 3)).toEqual(["first", "other", "again"]);
    expect(new Set(results.filter(Boolean)).size).toBe(256);
  });
});

describe("rate_limit", () => {
  test("allows a burst, then answers 429, but not to the probes", async () => {
    const { url, origin, save } = await serveWeb({ rate_limit: { interval: "1h", burst: 2 } });
    expect([await statusOf(url), await statusOf(url)]).toEqual([200, 200]);
    const { status, headers } = await get(url);
    expect(status).toBe(429);
    expect(Number(headers["retry-after"])).toBeGreaterThan(3500);
    expect(await statusOf(`${origin}/-/healthy`)).toBe(200);
    save({ rate_limit: { interval: "500us", burst: 2 } });
    await eventually(async () => expect(await statusOf(url)).toBe(200));
  });

  test("is not used up for a known scraper by another address", async (context) => {
    needs(context, "linux");
    const { url } = await serveWeb({ rate_limit: { interval: "1h", burst: 2 }, basic_auth_users: { a: hashOf("b") } });
    expect(await statusOf(url, as("a:b"))).toBe(200);
    const stranger = (credentials: string) => statusOf(url, { localAddress: "127.0.0.2", ...as(credentials) });
    expect([await stranger("a:c"), await stranger("a:d"), await stranger("a:b")]).toEqual([401, 429, 429]);
    expect(await statusOf(url, as("a:b"))).toBe(200);
  });
});

test("the headers of the file are on every response", async () => {
  const headers = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "Strict-Transport-Security": "max-age=31536000",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "sameorigin",
    "X-XSS-Protection": 0,
  };
  const { origin } = await serveWeb({ http_server_config: { headers }, basic_auth_users: { a: hashOf("b") } });
  const expected = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), `${value}`]));
  for (const [path, status] of Object.entries({ "/metrics": 200, "/": 200, "/-/ready": 200, "/x": 404, "/%": 400 }))
    expect(await get(origin, { path, ...as("a:b") }), path).toMatchObject({ status, headers: expected });
  expect(await get(origin)).toMatchObject({ status: 401, headers: expected });
});
