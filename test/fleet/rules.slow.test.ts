import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, type TestContext, test } from "vitest";
import { launch } from "../support/command.js";
import { PROJECT, tempFolder } from "../support/hosts.js";
import { needs } from "../support/programs.js";
import { RULES, RULES_FILE } from "./monitoring-files.js";
import { ALERT_CASES, type Host } from "./rule-cases.js";

const ALERTS = RULES.filter(({ alert }) => alert);

function inputOf(host: Host, job = "hosts") {
  return Object.entries(host).map(([series, values]) => ({
    series: series.replace(/\{|$/, (brace) => `{job="${job}", instance="a"${brace ? ", " : "}"}`),
    values: typeof values === "number" ? `${values}x200` : values,
  }));
}

/** The host under 1.34, 1.44 and both, by the renames of docs/conventions.md that the rules meet. */
function underEachConvention(host: Host): Host[] {
  const rename = (label: string): Host =>
    Object.fromEntries(
      Object.entries(host).map(([series, values]) => [
        series
          .replace("system_linux_memory_available", "system_memory_linux_available")
          .replace("system_network_packets", "system_network_packet_count")
          .replace(/system_paging_type=("\w+")/, label),
        values,
      ]),
    );
  const keptNames = Object.entries(host).filter(([series]) => !series.includes("system_paging_type"));
  const both = { ...Object.fromEntries(keptNames), ...rename("$&, system_paging_fault_type=$1") };
  return [
    ...new Map([host, rename("system_paging_fault_type=$1"), both].map((one) => [JSON.stringify(one), one])).values(),
  ];
}

async function expectPromtoolToPass(context: TestContext, tests: object[]) {
  needs(context, "promtool");
  const folder = tempFolder({ "tests.yaml": JSON.stringify({ rule_files: [RULES_FILE], tests }) });
  const { code, stdout, stderr } = await launch(["promtool", "test", "rules", join(folder, "tests.yaml")]).ended;
  expect(code, stdout + stderr).toBe(0);
}

test("every alert has a case, and its row in the docs", () => {
  expect(Object.keys(ALERT_CASES)).toEqual(ALERTS.map(({ alert }) => alert));
  const docs = readFileSync(join(PROJECT, "docs/alerts.md"), "utf8");
  const rows = [...docs.matchAll(/^\| `(System\w+)` \| (\w+) \| (\w*) ?\|/gm)].map((row) => row.slice(1));
  expect(rows).toEqual(ALERTS.map((rule) => [rule.alert, rule.labels?.severity, rule.for ?? ""]));
});

test.for(ALERTS.map((rule) => [rule.alert, rule] as const))("%s", async ([alertname, rule], context) => {
  const { at, fires, labels, description, quiet } = ALERT_CASES[alertname];
  const target = Object.keys(fires).length > 0 ? { job: "hosts", instance: "a" } : {};
  const alert = {
    exp_labels: { ...target, ...labels, ...rule.labels },
    exp_annotations: { summary: rule.annotations?.summary, description },
  };
  const check = (minute: number, ...exp_alerts: object[]) => ({ alertname, eval_time: `${minute}m`, exp_alerts });
  const cases = (name: string, host: Host, alert_rule_test: object[]) =>
    underEachConvention(host).map((one) => ({ name, interval: "1m", input_series: inputOf(one), alert_rule_test }));
  await expectPromtoolToPass(context, [
    ...cases("fires", fires, [check(at - 1), check(at, alert)]),
    ...Object.entries(quiet).flatMap(([name, host]) => cases(name, host, [check(at), check(at + 30)])),
  ]);
});

test("an exporter counts as down if its job has the name, and for as long as it is down", async (context) => {
  const down = (job: string, host: Host) => ({
    interval: "1m",
    input_series: inputOf(host, job),
    promql_expr_test: [
      {
        expr: 'count(ALERTS{alertname="SystemExporterDown", alertstate="firing"})',
        eval_time: "190m",
        exp_samples: [{ labels: "{}", value: 1 }],
      },
    ],
  });
  await expectPromtoolToPass(context, [
    down("system-exporter", { up: 0 }),
    down("hosts", ALERT_CASES.SystemExporterDown.fires),
  ]);
});
