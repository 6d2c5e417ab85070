import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { application } from "../support/application.js";
import { launch } from "../support/command.js";
import { PROJECT } from "../support/hosts.js";
import { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import { openMetricsFaults, promtoolFaults } from "../support/validators.js";

async function outputOf(file: string, source: string) {
  const cwd = application({ [file]: source });
  const { code, stdout, stderr } = await launch([process.execPath, "--no-warnings", file], { cwd }).ended;
  expect([code, stderr]).toEqual([0, ""]);
  return stdout;
}

const examples = [...readFileSync(join(PROJECT, "docs/library.md"), "utf8").matchAll(/```js\n(.*?)```/gs)].map(
  ([, source]) => source,
);

test.for(examples)("example %# of the docs prints what its comment says", async (source) => {
  expect(await outputOf("example.mjs", source)).toBe(/; \/\/ (.*\n)/.exec(source)?.[1]);
});

const SHOP = `
async function main() {
  new client.Counter({ name: "shop_orders_total", help: "Orders placed." }).inc(3);
  const app = Fastify();
  await app.register(systemExporter, { prefix: "/internal", registries: [client.register] });
  const url = (await app.listen({ host: "127.0.0.1", port: 0 })) + "/internal/metrics";
  const pages = [];
  for (const accept of ["application/openmetrics-text", "text/plain"])
    pages.push(await (await fetch(url, { headers: { accept } })).text());
  console.log(JSON.stringify([...pages, await client.register.metrics()]));
  await app.close();
}
main();
`;

test.for([
  [
    "app.mjs",
    'import Fastify from "fastify"; import client from "prom-client"; import { systemExporter } from "system-exporter";',
  ],
  [
    "app.cjs",
    'const Fastify = require("fastify"), client = require("prom-client"), { systemExporter } = require("system-exporter");',
  ],
])("%s mounts the plugin beside its own counter", async ([file, imports], context) => {
  needs(context, "promtool", "python3-prometheus-client");
  const [openMetrics, text, own] = JSON.parse(await outputOf(file, imports + SHOP));
  expect([...openMetricsFaults(openMetrics), ...promtoolFaults(text)]).toEqual([]);
  for (const page of [new Page(openMetrics), new Page(text)])
    expect([page.value("shop_orders_total"), page.types.has("system_uptime_seconds")]).toEqual([3, true]);
  expect(new Page(own).names()).toEqual(["shop_orders_total"]);
});

test("importing it starts nothing, and gives only what is promised", async () => {
  const source = `
    import { register } from "prom-client";
    const state = () => [process.getActiveResourcesInfo(), process.eventNames().map(String), Object.keys(globalThis)].join();
    const settled = () => new Promise((resolve) => setTimeout(resolve, 100)).then(state);
    // On newer releases, loading some of Node's own modules opens these.
    void [process.stdout, process.stderr];
    const before = await settled();
    const library = await import("system-exporter");
    console.log(JSON.stringify([before, await settled(), register.getMetricsAsArray(), Object.keys(library)]));`;
  const [before, ...after] = JSON.parse(await outputOf("app.mjs", source));
  expect(after).toEqual([before, [], ["createExporter", "createFilter", "default", "systemExporter"]]);
});

test("it runs in a worker thread with no warning", async () => {
  const cwd = application({
    "app.cjs": `
      const { Worker, isMainThread } = require("node:worker_threads");
      if (isMainThread) new Worker(__filename);
      else import("system-exporter").then(async ({ createExporter }) => {
        const exporter = await createExporter({ metrics: { conventions: "1.34,node" } });
        console.log(await exporter.scrape());
        await exporter.close();
      });`,
  });
  const { code, stdout, stderr } = await launch([process.execPath, "app.cjs"], { cwd }).ended;
  expect([code, stderr, new Page(stdout).types.has("system_uptime_seconds")]).toEqual([0, "", true]);
});

test("its types accept right options and refuse wrong ones", async () => {
  const cwd = application({
    "app.mts": `
      import Fastify from "fastify";
      import { Registry } from "prom-client";
      import { createExporter, type ExporterOptions, systemExporter } from "system-exporter";
      const options: ExporterOptions = { registries: [new Registry()], collectors: { disk: { devices: { exclude: "dm-*" } } } };
      await Fastify().register(systemExporter, options);
      await (await createExporter({ logger: Fastify().log })).registerIn(new Registry());
      await createExporter({ customCollectors: [{ name: "a", metrics: [], collect: () => Promise.all([]) }] });
      // @ts-expect-error
      await createExporter({ collectors: { disks: {} } });
      // @ts-expect-error
      await createExporter({ metrics: { scope_labels: "yes" } });`,
  });
  const tsc = [process.execPath, join(PROJECT, "node_modules/typescript/bin/tsc")];
  const options = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node"];
  expect(await launch([...tsc, ...options, "app.mts"], { cwd }).ended).toMatchObject({ code: 0, stdout: "" });
});
