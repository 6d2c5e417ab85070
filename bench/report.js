/** The results as Markdown tables. */
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { cpus, release, totalmem } from "node:os";
import { IMAGE_NODE } from "./servers.js";

const figure = (value) => (value === undefined ? "" : value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0));
const count = (value) => value?.toLocaleString("en") ?? "";
const table = (head, rows) =>
  [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("");

const NAMES = {
  ours: "system-exporter",
  oursOnImage: "system-exporter, image's Node",
  oursUnderNode: "system-exporter under `node`",
  theirs: "node_exporter",
  empty: "empty Fastify",
  emptyOnImage: "empty Fastify, image's Node",
};

export function machine() {
  const hardware = `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`;
  const image = existsSync(IMAGE_NODE) ? execFileSync(IMAGE_NODE, ["-p", "process.versions.node"]) : "not built\n";
  return `${hardware}, Linux ${release().split("-")[0]}, Node.js ${process.versions.node}; the image's is ${image}`;
}

export function figures({ start, ...results }) {
  const rows = Object.entries(results).flatMap(([name, result]) =>
    Object.entries(result).map(([who, { p50, p99, cpu, series, rss, files }], at) => [
      at === 0 ? `\`${name}\`` : "",
      NAMES[who] ?? `floor: ${count(files)} files`,
      ...[p50, p99, cpu, rss].map(figure),
      count(series),
    ]),
  );
  const failures = Object.entries(results).flatMap(([name, result]) =>
    Object.entries(result)
      .filter(([, { failed }]) => failed?.length > 0)
      .map(([who, { failed }]) => `\nIn \`${name}\`, ${NAMES[who]} had no data or failed in: ${failed.join(", ")}.`),
  );
  const starts = Object.entries(start ?? {}).map(([who, ms]) => `${NAMES[who] ?? who} ${figure(ms)} ms`);
  return [
    table(["case", "", "p50", "p99", "CPU", "RSS", "series"], rows),
    start ? `\nStart to first page: ${starts.join(", ")}.` : "",
    ...failures,
    "\n",
  ].join("");
}

const ratios = (who, other) => (result) =>
  result[who] && ["cpu", "p50"].map((key) => result[who][key] / result[other][key]);
const moreMemory = (who, other) => (result) => result[who] && [result[who].rss - result[other].rss];

/** What is measured, its case, the values that follow from its result, and their ceiling. */
const TARGETS = [
  ["defaults, paced, of node_exporter's", "defaults", ratios("ours", "theirs"), 0.7],
  ["the same on the image's Node", "defaults", ratios("oursOnImage", "theirs"), 0.7],
  ["under `node`, paced, of node_exporter's", "node", ratios("ours", "theirs"), 0.8],
  ["the same on the image's Node", "node", ratios("oursOnImage", "theirs"), 0.8],
  ["large host, of node_exporter's", "large", ratios("ours", "theirs"), 0.1],
  ["the same under `node`", "large-node", ratios("ours", "theirs"), 0.2],
  ["500 veths under `node`, of node_exporter's", "veths-node", ratios("ours", "theirs"), 0.1],
  ["100,000 sockets, of reading their files", "connections", ratios("ours", "floor"), 0.35],
  ["5,000 processes, of its floor", "processes", ratios("ours", "floor"), 1.2],
  ["RSS with defaults, MB over an empty Fastify's", "defaults", moreMemory("ours", "empty"), 10],
  ["the same on the image's Node", "defaults", moreMemory("oursOnImage", "emptyOnImage"), 10],
];

export function targets(results) {
  const rows = TARGETS.filter(([, name]) => name in results).map(([title, name, measure, ceiling]) => {
    const values = measure(results[name]);
    if (!values) return [title, "", ceiling, "not measured: run `.ci/build-image`"];
    const verdict = values.every((value) => value <= ceiling) ? "met" : "**missed**";
    return [title, values.map(figure).join(", "), ceiling, verdict];
  });
  return table(["measure", "CPU, latency; or MB", "at most", ""], rows);
}
