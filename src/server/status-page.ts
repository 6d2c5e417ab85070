import { labelValue } from "../exposition/values.js";
import type { Exporter } from "../scrape/exporter.js";
import { NAME, VERSION } from "../support/version.js";

const STYLE = `
:root { color-scheme: light dark; --faint: #59636e; --rule: #d1d9e0; --good: #1a7f37; --bad: #cf222e }
@media (prefers-color-scheme: dark) { :root { --faint: #9198a1; --rule: #3d444d; --good: #3fb950; --bad: #ff7b72 } }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 78rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0 } h1 small { font-weight: normal; font-size: 1rem } h2 { margin: 1.5rem 0 .5rem; font-size: 1.2rem }
.pair { display: flex; flex-wrap: wrap; gap: 0 4rem } section { max-width: 100%; overflow-x: auto }
table { border-collapse: collapse } th, small { color: var(--faint) }
th, td { text-align: left; vertical-align: baseline; padding: .2rem 1.5rem .2rem 0; border-bottom: 1px solid var(--rule) }
code { font: 13px ui-monospace, monospace } .ok { color: var(--good) } .failed { color: var(--bad); font-weight: bold }`;

/** With this policy the page can load and run nothing, whatever text gets into it. */
export const STATUS_PAGE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

const escaped = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
const code = (text: string): string => `<code>${escaped(text)}</code>`;

/** The cells are HTML already. */
function table(title: string, headings: readonly string[], rows: readonly (readonly string[])[]): string {
  const row = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${cell}</${tag}>`).join("")}</tr>`;
  const body = rows.map((cells) => row("td", cells)).join("\n");
  return `<section id="${title.toLowerCase()}"><h2>${title}</h2><table><thead>${row("th", headings)}</thead><tbody>\n${body}</tbody></table></section>`;
}

/** Shows what the last scrapes found. It reads nothing from the host. */
export function renderStatusPage({ config, plan, resource, lastRuns }: Exporter): string {
  const attributes = Object.entries(resource).map(([key, value]) => [key, labelValue(value, (text) => text)] as const);
  const host = attributes.find(([key]) => key === "host.name")?.[1];

  const collectors = [...new Set(plan.units.map(({ name }) => name))].map((name) => {
    const run = lastRuns.get(name);
    if (!run) return [escaped(name), "not scraped yet", "", ""];
    const outcome = run.failure
      ? `<span class="failed">failed: ${escaped(run.failure.type)}</span>`
      : '<span class="ok">ok</span>';
    return [
      escaped(name),
      outcome,
      `${(run.seconds * 1000).toFixed(2)} ms`,
      `${Math.round((Date.now() - run.at) / 1000)} s ago`,
    ];
  });
  const metrics = plan.listing.all
    .filter(({ on }) => on)
    .map(({ metric, prometheusName }) => [
      metric.verbatim || metric.name === prometheusName ? "" : code(metric.name),
      code(prometheusName),
      escaped(metric.unit),
      escaped(metric.help),
    ]);

  // The link is relative, so that it also works behind a proxy that adds a prefix.
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${NAME}${host ? ` on ${escaped(host)}` : ""}</title>
<style>${STYLE}</style>
</head>
<body>
<h1>${NAME} <small>${VERSION}</small></h1>
<p>Serving conventions ${config.metrics.conventions.join(" and ")} at <a href=".${escaped(config.web.telemetry_path)}">${escaped(config.web.telemetry_path)}</a>.</p>
<div class="pair">
${table("Collectors", ["Name", "Last outcome", "Duration", "When"], collectors)}
${table(
  "Host",
  ["Attribute", "Value"],
  attributes.filter(([, value]) => value !== "").map(([key, value]) => [code(key), escaped(value)]),
)}
</div>
${table("Metrics", ["OpenTelemetry name", "Prometheus name", "Unit", "Help"], metrics)}
</body>
</html>
`;
}
