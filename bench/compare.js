/** Scrapes servers in turn, so that whatever else the machine does falls on all of them alike. */
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { floorOf } from "./floor.js";
import { start } from "./servers.js";

/** After each scrape, so that one server's garbage collection does not run into the next one's time. */
const REST_MS = 5;
const COLD_SCRAPES = 19;

export function quantile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
}

async function inTurns(contenders, rounds) {
  const runs = contenders.map((contender) => ({ contender, cpuBefore: contender.cpuMs(), latencies: [] }));
  for (let round = 0; round < rounds; round++) {
    for (const { contender, latencies } of round % 2 ? runs.toReversed() : runs) {
      const startedAt = performance.now();
      await contender.scrape();
      latencies.push(performance.now() - startedAt);
      await sleep(REST_MS);
    }
  }
  return runs.map(({ contender, cpuBefore, latencies }) => ({
    p50: quantile(latencies, 0.5),
    p99: quantile(latencies, 0.99),
    cpu: (contender.cpuMs() - cpuBefore) / rounds,
  }));
}

/** A page on which a collector failed is cheaper than it should be, so the failures are part of the result. */
async function describePage(server) {
  const sent = Buffer.concat(await server.scrape());
  const page = gunzipSync(sent).toString();
  const failures = page.matchAll(/^(?:system_exporter|node_scrape)_collector_success\{collector="(\w+)"\} 0/gm);
  return { bytes: sent.length, series: page.match(/^[^#\n]/gm).length, failed: [...failures].map(([, name]) => name) };
}

/** `commands` has `ours` and may have `theirs`. The result has the same keys, and `floor`. */
export async function compare(commands, { warmUp, rounds }) {
  const servers = [];
  for (const command of Object.values(commands)) servers.push(await start(command));
  const cold = await inTurns(servers, COLD_SCRAPES);
  await inTurns(servers, warmUp);
  const floor = await floorOf(servers[0]);
  await inTurns([floor], 3);
  const warm = await inTurns([...servers, floor], rounds);

  const result = {};
  for (const [at, name] of Object.keys(commands).entries()) {
    const server = servers[at];
    result[name] = { ...warm[at], cold: cold[at], ...server.memory(), ...(await describePage(server)) };
    await server.stop();
  }
  return { ...result, floor: { ...warm.at(-1), files: floor.files } };
}
