/** Against a bus daemon of the test's own, on which the test plays systemd. */
import { once } from "node:events";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { Message, sessionBus, Variant } from "@jellybrick/dbus-next";
import { beforeEach, expect, onTestFinished, type TestContext, test, vi } from "vitest";
import { eventually, launch } from "../../support/command.js";
import { tempFolder } from "../../support/hosts.js";
import { needs } from "../../support/programs.js";
import { expectParity, openTree } from "../../support/trees.js";

const NONE = 2n ** 64n - 1n;
const service = (NRestarts: number, TasksCurrent = NONE) => ({
  Service: { Type: "notify", NRestarts, TasksCurrent, TasksMax: 4915n },
});

/** Name, load state, active state, and properties by interface. */
const UNITS: [string, string, string, Record<string, Record<string, unknown>>][] = [
  ["db.service", "loaded", "active", service(0, 12n)],
  ["flap@1.service", "loaded", "activating", service(17)],
  ["backup.service", "loaded", "failed", service(5)],
  ["web.service", "loaded", "reloading", service(1, 3n)],
  ["gone.service", "not-found", "failed", {}],
  ["sshd.socket", "loaded", "active", { Socket: { NAccepted: 90, NConnections: 2, NRefused: 1 } }],
  ["old.socket", "loaded", "inactive", { Socket: { NAccepted: 0, NConnections: 0 } }],
  ["trim.timer", "loaded", "active", { Timer: { LastTriggerUSec: 1_700_000_123_500_000n } }],
  ["srv.mount", "loaded", "failed", { Mount: { Type: "xfs" } }],
  ["user.slice", "loaded", "active", {}],
];

const SYSTEMD = "org.freedesktop.systemd1";
const pathOf = (name: string) =>
  `/org/freedesktop/systemd1/unit/${name.replace(/[^a-z\d]/gi, (c) => `_${c.charCodeAt(0).toString(16)}`)}`;
const SIGNATURES: Record<string, string> = { string: "s", number: "u", bigint: "t" };

function answer(call: Message, units: typeof UNITS) {
  if (call.member === "ListUnits") {
    const rows = units.map(([name, load, state]) => [name, "", load, state, "", "", pathOf(name), 0, "", "/"]);
    return Message.newMethodReturn(call, "a(ssssssouso)", [rows]);
  }
  const [owner, property] = call.body as string[];
  const all: Record<string, Record<string, unknown>> = {
    Manager: { Version: "255.4-1", Virtualization: "", SystemState: "degraded" },
    Unit: { ActiveEnterTimestamp: 1_700_000_000_250_000n },
    ...units.find(([name]) => pathOf(name) === call.path)?.[3],
  };
  const value = all[owner.slice(SYSTEMD.length + 1)]?.[property];
  if (value === undefined) return Message.newError(call, "org.freedesktop.DBus.Error.UnknownProperty", property);
  return Message.newMethodReturn(call, "v", [new Variant(SIGNATURES[typeof value], value)]);
}

const socketUnder = (root: string) => `${root}/run/dbus/system_bus_socket`;

async function startBus(context: TestContext, root: string, units = UNITS) {
  needs(context, "linux", "dbus-daemon");
  const socket = socketUnder(root);
  mkdirSync(`${root}/run/dbus`, { recursive: true });
  rmSync(socket, { force: true });
  const folder = tempFolder({
    "bus.conf": `<busconfig><listen>unix:path=${socket}</listen><auth>EXTERNAL</auth>
      <policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>
      <limit name="max_replies_per_connection">128</limit></busconfig>`,
  });
  const daemon = launch(["dbus-daemon", "--nofork", "--print-address", `--config-file=${folder}/bus.conf`]);
  await eventually(() => expect(daemon.output.stdout !== "" && existsSync(socket), daemon.output.stderr).toBe(true));
  const bus = sessionBus({ busAddress: `unix:path=${socket}` });
  const systemd = { isHung: false, callers: new Set<string | undefined>(), daemon };
  bus.on("error", () => {});
  bus.addMethodHandler((call) => {
    systemd.callers.add(call.sender);
    if (!systemd.isHung) bus.send(answer(call, units));
    return true;
  });
  await bus.requestName(SYSTEMD, 0);
  onTestFinished(() => bus.disconnect());
  return systemd;
}

const openOtel = (...flags: string[]) => openTree({}, { collectors: ["systemd"], conventions: "1.34", flags });

beforeEach(() => {
  vi.stubEnv("DBUS_SYSTEM_BUS_ADDRESS", undefined);
  return () => void vi.unstubAllEnvs();
});

test.for([
  [[]],
  [["enable-task-metrics", "enable-restarts-metrics", "enable-start-time-metrics", "unit-include=db|.*\\.mount|b.*"]],
  [["unit-exclude=db|.+\\.socket"]],
])("every series is node_exporter's, with %j", async ([flags], context) => {
  const root = tempFolder();
  await startBus(context, root);
  vi.stubEnv("DBUS_SYSTEM_BUS_ADDRESS", `unix:path=${socketUnder(root)}`);
  await expectParity(
    context,
    {},
    { collectors: ["systemd"], flags: flags.map((flag) => `--collector.systemd.${flag}`) },
  );
});

test("counts, failures and restarts, over one connection to the bus under the host's root", async (context) => {
  const { root, scrape } = await openOtel("--collector.systemd.unit-whitelist=[^x].*");
  const many = Array.from({ length: 140 }, (_, at): (typeof UNITS)[0] => [
    `w${at}.service`,
    "loaded",
    "active",
    service(2),
  ]);
  const systemd = await startBus(context, root, [...UNITS, ...many, ["x.service", "loaded", "failed", service(9)]]);
  await scrape();
  const page = await scrape();
  expect(page.by("system_linux_systemd_unit_count", "systemd_unit_state")).toEqual({
    active: 144,
    activating: 1,
    deactivating: 0,
    inactive: 1,
    failed: 4,
    reloading: 1,
  });
  expect(page.by("system_linux_systemd_unit_failed", "systemd_unit_name")).toEqual({
    "backup.service": 1,
    "gone.service": 1,
    "srv.mount": 1,
  });
  expect(page.value("system_linux_systemd_service_restarts_total", { systemd_unit_name: "flap@1.service" })).toBe(17);
  expect(page.sum("system_linux_systemd_service_restarts_total")).toBe(17 + 5 + 1 + 280);
  expect(systemd.callers.size).toBe(1);
});

test("it fails while the bus is absent, hung or gone, and comes back each time", async (context) => {
  const { root, scrape } = await openOtel("--scrape.timeout=1s");
  const failure = async () => (await scrape()).failures().systemd;
  const recovers = () => eventually(async () => expect(await failure()).toBeUndefined());
  expect(await failure()).toBe("ENOENT");

  const systemd = await startBus(context, root);
  await recovers();
  systemd.isHung = true;
  expect(await failure()).toBe("timeout");
  systemd.isHung = false;
  await recovers();

  systemd.daemon.child.kill("SIGKILL");
  await systemd.daemon.ended;
  await eventually(async () => expect(await failure()).toBe("ECONNREFUSED"));
  await startBus(context, root);
  await recovers();
});

test("a socket that does not speak D-Bus costs this collector, not the process", async (context) => {
  needs(context, "linux");
  const { root, scrape } = await openOtel();
  mkdirSync(`${root}/run/dbus`, { recursive: true });
  // A header that announces eight bytes of fields, and then fields that run past their end.
  const nonsense = Buffer.from("6c02000100000000010000000800000001ffffffffffffff", "hex");
  const server = createServer((socket) =>
    socket
      .on("error", () => {})
      .on("data", (data) => {
        if (data.includes("AUTH")) socket.write("OK 0123456789abcdef\r\n");
        if (data.includes("BEGIN")) socket.write(nonsense);
      }),
  ).listen(socketUnder(root));
  onTestFinished(() => void server.close());
  await once(server, "listening");
  expect((await scrape()).failures()).toEqual({ systemd: "parse_error" });
});
