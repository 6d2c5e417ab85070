import { spawnSync } from "node:child_process";
import { PYTHON } from "./programs.js";

/** What promtool objects to in a text page, but for the conventions' gauges that end in `_count`. */
export function promtoolFaults(page: string) {
  const { stdout, stderr, error } = spawnSync("promtool", ["check", "metrics"], { input: page, encoding: "utf8" });
  if (error) throw error;
  return `${stdout}${stderr}`.split("\n").filter((line) => line && !line.includes('should not have "_count" suffix'));
}

const STRICT_PARSER = `
import json, sys
from prometheus_client.openmetrics.parser import text_string_to_metric_families as parse
results = []
for page in json.loads(sys.stdin.buffer.read()):
    try:
        results.append({"samples": [[s.name, s.labels, repr(float(s.value))] for family in parse(page) for s in family.samples]})
    except Exception as error:
        results.append({"fault": repr(error)})
json.dump(results, sys.stdout)
`;

/** Python's strict OpenMetrics parser on many pages at once: for each, its samples or its fault. */
export function parseStrictly(
  pages: string[],
): { samples?: [string, Record<string, string>, string][]; fault?: string }[] {
  const { stdout, stderr, status } = spawnSync(PYTHON, ["-c", STRICT_PARSER], {
    input: JSON.stringify(pages),
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

export function openMetricsFaults(...pages: string[]) {
  return parseStrictly(pages).flatMap(({ fault }, at) => (fault ? [`${fault} in:\n${pages[at].slice(0, 2000)}`] : []));
}
