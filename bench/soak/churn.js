// A fixture host whose short-lived interfaces are all replaced before each scrape, by names never seen before.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { connection } from "./client.js";
import { fixtureHost, startExporter } from "./exporter.js";
import { faultOf, linesOf, sumOf } from "./page.js";
import { check, checkUnder, least, median, note, spread } from "./report.js";

const SCRAPES = 20_000;
const INTERFACES = 20;
/** The first is the warm-up. */
const PARTS = 4;

/** As in the sysfs folder of a veth that is up. */
const LINK_FILES = {
  addr_assign_type: 1,
  address: "02:00:00:00:00:01",
  broadcast: "ff:ff:ff:ff:ff:ff",
  carrier: 1,
  carrier_changes: 2,
  carrier_down_count: 1,
  carrier_up_count: 1,
  dev_id: "0x0",
  dormant: 0,
  duplex: "full",
  flags: "0x1003",
  ifalias: "",
  ifindex: 3,
  iflink: 2,
  link_mode: 0,
  mtu: 1500,
  name_assign_type: 3,
  netdev_group: 0,
  operstate: "up",
  speed: 10_000,
  tx_queue_len: 1000,
  type: 1,
};
const namesAt = (round) => Array.from({ length: INTERFACES }, (_, index) => `veth${round}x${index}`);

/** Gives the function that moves the host on to a round. */
function churningHost(root) {
  const folderOf = (name) => `${root}/sys/class/net/${name}`;
  for (const name of namesAt(0)) {
    mkdirSync(folderOf(name));
    for (const [file, value] of Object.entries(LINK_FILES)) writeFileSync(`${folderOf(name)}/${file}`, `${value}\n`);
  }
  const lasting = readFileSync(`${root}/proc/net/dev`, "utf8");
  return (round) => {
    const [gone, names] = [namesAt(round - 1), namesAt(round)];
    for (const [index, name] of names.entries()) renameSync(folderOf(gone[index]), folderOf(name));
    const rows = names.map((name) => `${name}: ${round} 1 0 0 0 0 0 0 ${round} 1 0 0 0 0 0 0\n`);
    writeFileSync(`${root}/proc/net/dev`, lasting + rows.join(""));
  };
}

/** Under both conventions, the page has this round's interfaces with their values, and no others. */
function faultIn(page, round) {
  for (const [name, sum] of [
    ["system_network_io_bytes_total", 2 * round],
    ["node_network_receive_bytes_total", round],
    ["node_network_mtu_bytes", LINK_FILES.mtu],
  ]) {
    const lines = linesOf(page, name, '"veth');
    const isCurrent = lines.every((line) => line.includes(`"veth${round}x`));
    if (!isCurrent || sumOf(lines.join("\n"), name) !== sum * INTERFACES) return `${name} is wrong`;
  }
  return faultOf(page);
}

export async function run(folder) {
  const flags = fixtureHost(folder);
  const moveTo = churningHost(folder);
  const exporter = await startExporter([...flags, "--metrics.conventions=1.34,node"]);
  const scrape = connection(exporter.url);

  const faults = [];
  const times = [];
  const parts = Array.from({ length: PARTS }, () => ({ resident: [], heap: [] }));
  for (let round = 1; round <= SCRAPES; round++) {
    moveTo(round);
    const { status, body, ms } = await scrape();
    const fault = status === 200 ? faultIn(body, round) : `status ${status}`;
    if (fault) faults.push(`scrape ${round}: ${fault}`);
    times.push(ms);
    const part = parts[Math.floor(((round - 1) * PARTS) / SCRAPES)];
    part.resident.push(exporter.residentMiB());
    part.heap.push(sumOf(body, "nodejs_heap_size_used_bytes") / 2 ** 20);
  }

  check(faults.length === 0, `${SCRAPES} scrapes with ${INTERFACES} new interfaces each: ${faults.length} wrong pages`);
  for (const fault of faults.slice(0, 3)) note(fault);
  note(spread(times));
  // The heap is at its least just after a full collection, which shows a leak long before the resident size does.
  for (const [what, figures, limit] of [
    ["median resident memory", parts.map(({ resident }) => median(resident)), 8],
    ["least heap in use", parts.map(({ heap }) => least(heap)), 3],
  ]) {
    checkUnder(`growth of the ${what} after warm-up`, figures.at(-1) - figures[1], limit, "MiB");
    note(`by quarter: ${figures.map((figure) => figure.toFixed(1)).join(", ")} MiB`);
  }
}
