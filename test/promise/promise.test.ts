/**
 * What was written against a release keeps working. The lists beside this file hold what has been released. They may
 * only grow: a release adds its new lines, and no line is ever changed or removed.
 */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { COMMAND_FLAGS, COMMANDS } from "../../src/cli/commands.js";
import { parseFlags } from "../../src/config/flags.js";
import { schema } from "../../src/config/schema.js";
import * as library from "../../src/index.js";
import { webSchema } from "../../src/server/web-config/schema.js";
import { RULES } from "../fleet/monitoring-files.js";
import { NODE_FILES } from "../node/host.js";
import { fixture, openExporter, PROJECT, tempHost } from "../support/hosts.js";
import { run, serve } from "../support/in-process.js";
import { exportLines, keyLines, metricLines, ruleLines, seriesLines } from "./lines.js";

const read = (path: string) => readFileSync(join(PROJECT, path), "utf8");
const listed = (list: string) => read(`test/promise/${list}.txt`).trim().split(/\r?\n/);

function expectAllOf(list: string, offered: string[]) {
  const today = new Set(offered);
  expect(listed(list).filter((line) => !today.has(line))).toEqual([]);
}

test("commands and flags", () => {
  const faults: string[] = [];
  const words = listed("arguments").flatMap((line) => parseFlags([line], COMMAND_FLAGS, faults).words);
  expect(faults).toEqual([]);
  expect(Object.keys(COMMANDS)).toEqual(expect.arrayContaining(words));
});

test("keys of the configuration file", () => expectAllOf("config-keys", keyLines(schema.schema)));

test("keys of the web configuration file", () => expectAllOf("web-config-keys", keyLines(webSchema.schema)));

test("values of the chart", () =>
  expectAllOf("chart-values", keyLines(JSON.parse(read("helm/system-exporter/values.schema.json")))));

test("rules", () => expectAllOf("rules", ruleLines(RULES)));

test("exports, and an exporter's methods", async () => {
  const { exporter } = await openExporter({ collectors: { disable_defaults: true } });
  expectAllOf("exports", [
    ...Object.keys(library),
    ...exportLines(read("src/index.ts")).filter((line) => line.startsWith("type ")),
    ...Object.keys(exporter).map((method) => `exporter.${method}`),
  ]);
});

test("routes", async () => {
  const { origin } = await serve(["--platform=linux", `--path.rootfs=${fixture("server")}`]);
  for (const line of listed("routes")) {
    const [method, path] = line.split(" ");
    const { status, headers } = await fetch(origin + path, { method });
    expect(`${method} ${path} ${status} ${headers.get("content-type")?.split(";")[0]}`).toBe(line);
  }
});

test.for(["1.34", "1.44", "node"])("metrics and labels under %s", async (conventions) => {
  const root = tempHost({
    ...NODE_FILES,
    "c.yaml": "collectors: {programs: {enabled: true, names: {include: '*'}}}",
    "textfiles/a.prom": "",
  });
  const flags = ["--platform=linux", `--path.rootfs=${root}`, `--metrics.conventions=${conventions}`];
  expectAllOf(`metrics-${conventions}`, metricLines((await run(["metrics", "--json", ...flags])).stdout));

  const { scrape } = await serve([
    ...flags,
    `--config.file=${root}/c.yaml`,
    `--collector.textfile.directory=${root}/textfiles`,
    "--collector.processes",
    "--metrics.opt-in=system.*.{limit,shared}",
    "--metrics.opt-in=http.*.size",
  ]);
  await scrape();
  expectAllOf(`series-${conventions}`, seriesLines(await scrape()));
});
