/** Runs as PID 1 of new PID and network namespaces, so the crowd that it makes ends with it. Prints its result as JSON. */
import { execFileSync, fork, spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { only, SAME_NAMES } from "./cases.js";
import { warm } from "./compare.js";
import { OURS, THEIRS } from "./servers.js";

const VETHS = 500;
const PROCESSES = 5000;
const SOCKETS = 100_000;
/** Several processes hold them, to stay under the limit on open files. */
const HOLDERS = 10;
const COUNTS = { warmUp: 10, rounds: 60 };

async function holdSockets(count) {
  const server = createServer({ pauseOnConnect: true }).listen(0, "127.0.0.1");
  await once(server, "listening");
  for (let made = 0; made < count; made += 2)
    await Promise.all([once(server, "connection"), once(connect(server.address().port, "127.0.0.1"), "connect")]);
  process.send("ready");
}

const CROWDS = {
  veths() {
    const commands = Array.from({ length: VETHS / 2 }, (_, at) => [
      `link add veth${at} up type veth peer name peer${at}`,
      `link set peer${at} up`,
    ]);
    execFileSync("mount", ["-t", "sysfs", "sysfs", "/sys"]);
    execFileSync("ip", ["-batch", "-"], { input: commands.flat().join("\n") });
    return warm({ ours: [...OURS, ...SAME_NAMES.ours], theirs: [...THEIRS, ...SAME_NAMES.theirs] }, COUNTS);
  },
  async processes() {
    const loop = `for i in $(seq ${PROCESSES}); do sleep 3600 & done; echo; wait`;
    await once(spawn("sh", ["-c", loop], { stdio: ["ignore", "pipe", "inherit"] }).stdout, "data");
    return warm({ ours: [...OURS, ...only("processes")], theirs: [...THEIRS, ...only("processes")] }, COUNTS);
  },
  async connections() {
    for (let holder = 0; holder < HOLDERS; holder++) await once(fork(new URL(import.meta.url), ["hold"]), "message");
    const files = ["tcp", "tcp6", "udp", "udp6"].map((name) => `/proc/net/${name}`);
    return warm({ ours: [...OURS, ...only("connections")] }, { ...COUNTS, files });
  },
};

if (process.argv[2] === "hold") {
  await holdSockets(SOCKETS / HOLDERS);
} else {
  execFileSync("ip", ["link", "set", "lo", "up"]);
  process.stdout.write(JSON.stringify(await CROWDS[process.argv[2]]()), () => process.exit());
}
