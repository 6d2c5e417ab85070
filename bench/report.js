/** The results as Markdown tables. */
import { cpus, release, totalmem } from "node:os";

const figure = (value) => (value === undefined ? "" : value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0));
const count = (value) => value?.toLocaleString("en") ?? "";
const table = (head, rows) =>
  [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("");

const NAMES = { ours: "system-exporter", theirs: "node_exporter" };

export function machine() {
  const hardware = `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`;
  return `${hardware}, Linux ${release().split("-")[0]}, Node.js ${process.versions.node}\n`;
}

export function figures({ start, ...results }) {
  const rows = Object.entries(results).flatMap(([name, result]) =>
    Object.entries(result).map(([who, { p50, p99, cpu, cold, series, bytes, rss, peak, files }], at) => [
      at === 0 ? `\`${name}\`` : "",
      NAMES[who] ?? `floor: ${count(files)} files`,
      ...[p50, p99, cpu, cold?.p50, cold?.p99, cold?.cpu].map(figure),
      ...[series, bytes].map(count),
      ...[rss, peak].map(figure),
    ]),
  );
  const times = ["p50", "p99", "CPU", "cold p50", "cold p99", "cold CPU"];
  const failures = Object.entries(results).flatMap(([name, result]) =>
    Object.entries(result)
      .filter(([, { failed }]) => failed?.length > 0)
      .map(([who, { failed }]) => `\nIn \`${name}\`, ${NAMES[who]} had no data or failed in: ${failed.join(", ")}.`),
  );
  const starts = Object.entries(start ?? {}).map(([who, ms]) => `${NAMES[who] ?? who} ${figure(ms)} ms`);
  return [
    table(["case", "", ...times, "series", "bytes", "RSS", "peak RSS"], rows),
    start ? `\nStart to first page: ${starts.join(", ")}.` : "",
    ...failures,
    "\n",
  ].join("");
}

const over = (other, key) => (result) => result.ours[key] / result[other][key];
const both = (title, name, other, [latency, cpu]) => [
  [`${title}: latency`, [name], over(other, "p50"), latency],
  [`${title}: CPU`, [name], over(other, "cpu"), cpu],
];

/** What is measured, the cases that it needs, how it follows from their results, and its ceiling. */
const TARGETS = [
  ...both("large host, of node_exporter's", "large", "theirs", [0.2, 0.2]),
  ...both("large host with `node`, of node_exporter's", "large-node", "theirs", [0.2, 0.2]),
  ...both("this machine, equivalent collectors, of node_exporter's", "equivalent", "theirs", [0.5, 0.7]),
  ...both("this machine, defaults less `connections`, of node_exporter's", "defaults", "theirs", [0.5, 0.5]),
  ...both("`connections`, of its floor", "connections", "floor", [1.5, 1.5]),
  ...both("`processes`, of its floor", "processes", "floor", [1.5, 1.5]),
  ["ten times the large host, of its latency", ["huge", "large"], (huge, large) => huge.ours.p50 / large.ours.p50, 12],
  ["RSS on this machine, MB", ["untouched"], ({ ours }) => ours.rss, 70],
  ["RSS on the large host, MB", ["large"], ({ ours }) => ours.rss, 100],
  ["RSS on the large host with `node`, MB", ["large-node"], ({ ours }) => ours.rss, 100],
  ["start to first page, of an empty Fastify's", ["start"], (start) => start.ours / start["empty Fastify"], 1.3],
];

export function targets(results) {
  const rows = TARGETS.filter(([, needs]) => needs.every((name) => name in results)).map(
    ([title, needs, measure, ceiling]) => {
      const value = measure(...needs.map((name) => results[name]));
      return [title, figure(value), ceiling, value <= ceiling ? "met" : "**missed**"];
    },
  );
  return table(["measure", "measured", "at most", ""], rows);
}
