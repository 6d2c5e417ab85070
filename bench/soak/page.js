const SAMPLE =
  /^([a-zA-Z_:][\w:]*(?:\{(?:\w+="(?:[^"\\]|\\[\\"n])*",?)*\})?) (?:-?\d+(?:\.\d+)?(?:e[+-]?\d+)?|[+-]Inf)$/;

/** The lines of a metric that hold each of `labels`, which are written as on the page. */
export function linesOf(page, name, ...labels) {
  return page
    .split("\n")
    .filter((line) => line.startsWith(name) && "{ ".includes(line[name.length]))
    .filter((line) => labels.every((label) => line.includes(label)));
}

export function sumOf(page, name, ...labels) {
  const values = linesOf(page, name, ...labels).map((line) => Number(line.slice(line.lastIndexOf(" "))));
  return values.length > 0 ? values.reduce((sum, value) => sum + value) : Number.NaN;
}

/** What is wrong with a page in the text format, if anything. A collector that failed is a fault too. */
export function faultOf(page) {
  if (!page.endsWith("\n")) return "it is cut short";
  const seen = new Set();
  for (const line of page.slice(0, -1).split("\n")) {
    if (line.startsWith("# HELP ") || line.startsWith("# TYPE ")) continue;
    const series = SAMPLE.exec(line)?.[1];
    if (!series) return `not a sample: ${line}`;
    if (seen.has(series)) return `given twice: ${series}`;
    if (series.startsWith("system_exporter_collector_duration") && series.includes("error_type")) return series;
    seen.add(series);
  }
  return page.includes("\nsystem_exporter_collector_success{") ? undefined : "it has no collector";
}
