import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { schema } from "../../src/config/schema.js";
import type { JsonSchema } from "../../src/options/fields.js";
import { needs } from "../support/programs.js";
import { CHART, HELM, helm, render } from "./helm.js";

const tls = { secretName: "web", tls: true };
const rules = { prometheus: { rules: { enabled: true } } };
const interfaces = (filter: object) => ({ config: { collectors: { network: { interfaces: filter } } } });

test.for<[string, object]>([
  ["hostNetwrk", { hostNetwrk: true }],
  ["hostPID", { hostPID: "yes" }],
  ["tag", { image: { tag: 1.1 } }],
  ["port", { service: { port: 70_000 } }],
  ["portName", { service: { portName: "Metrics Port" } }],
  ["mountPropagation", { hostRootFsMount: { mountPropagation: "Bidirectional" } }],
  ["enable", { prometheus: { monitor: { enable: true } } }],
  ["interval", { prometheus: { podMonitor: { interval: 30 } } }],
  ["target_label", { prometheus: { monitor: { relabelings: [{ target_label: "a" }] } } }],
  ["limit", { resources: { limit: { memory: "1Gi" } } }],
  ["memory", { resources: { limits: { memory: "256MB" } } }],
  ["runAsUsr", { securityContext: { runAsUsr: 1 } }],
  ["efect", { tolerations: [{ efect: "NoSchedule" }] }],
  ["podLabels", { podLabels: { shard: 1 } }],
  ["extraArgs", { extraArgs: "--log.level=debug" }],
  ["colectors", { config: { colectors: {} } }],
  ["max_sockets", { config: { collectors: { connections: { max_sockets: "many" } } } }],
  ["config.web.listen_address", { config: { web: { listen_address: ":1" } } }],
  ["config.web.config", { config: { web: { config: { file: "/web.yml" } } } }],
  ["config.path", { config: { path: { rootfs: "/" } } }],
  ["config.web.telemetry_path", { extraArgs: ["--web.telemetry-path=/m"] }],
  ["service.port", { extraArgs: ["--web.listen-address", ":1"] }],
  ["env.NODE_NAME", { env: { NODE_NAME: "a" } }],
  ["interfaces.exclude", interfaces({ include: "^eth", match_type: "regexp" })],
  ["interfaces.exclude", { config: { collectors: { network: { exclude: { interfaces: ["lo"] } } } } }],
  [
    "hostRootFsMount.enabled",
    { hostRootFsMount: { enabled: false }, config: { collectors: { filesystem: { enabled: true } } } },
  ],
  ["hostRootFsMount.enabled", { hostRootFsMount: { enabled: false }, extraArgs: ["--collector.filesystem"] }],
  ["platform", { config: { platform: "portable" } }],
  ["platform", { extraArgs: ["--platform", "portable"] }],
  ["metrics.conventions", { ...rules, config: { metrics: { conventions: ["node"] } } }],
  ["metrics.conventions", { dashboard: { enabled: true }, extraArgs: ["--metrics.conventions=node"] }],
  ["metrics.translation", { ...rules, config: { metrics: { translation: "UnderscoreEscapingWithoutSuffixes" } } }],
  ["monitor.scrapeTimeout", { prometheus: { monitor: { enabled: true, interval: "45s", scrapeTimeout: "1m" } } }],
  ["webConfig.secretName", { webConfig: { tls: true } }],
  ["webConfig.tls", { webConfig: { secretName: "web", clientAuth: true } }],
  ["webConfig.tls", { prometheus: { monitor: { enabled: true, tlsConfig: { serverName: "a" } } } }],
  ["monitor.tlsConfig", { webConfig: { ...tls, clientAuth: true }, prometheus: { monitor: { enabled: true } } }],
  ["podMonitor.tlsConfig", { webConfig: tls, prometheus: { podMonitor: { tlsConfig: { caFile: "/ca" } } } }],
  ["service.enabled", { service: { enabled: false }, prometheus: { monitor: { enabled: true } } }],
  ["SystemCpuBussy", { prometheus: { rules: { enabled: true, disabled: ["SystemCpuBussy"] } } }],
])("a wrong value is refused by name: %s in %j", ([name, values], context) => {
  needs(context, HELM[3], HELM[4]);
  for (const program of [HELM[3], HELM[4]]) {
    const { status, stderr } = helm(program, ["template", "fleet", CHART], values);
    expect(stderr).toContain(name);
    expect(stderr).toMatch(/don't meet the specifications|execution error/);
    expect(status).toBe(1);
  }
});

test.for<object>([
  { config: { metrics: { conventions: 1.44 } } },
  { config: { metrics: { conventions: ["node", "1.34"] } } },
  { config: { metrics: { conventions: "node" } }, extraArgs: ["--metrics.conventions", "node,1.34"] },
  { extraArgs: ["--metrics.conventions=1.44", "--metrics.conventions=node"] },
  { extraArgs: null, config: null },
])("the rules are rendered wherever their names are served: %j", (values, context) => {
  needs(context, HELM[3], HELM[4]);
  for (const program of [HELM[3], HELM[4]])
    expect(render({ ...rules, ...values }, { program }).find("PrometheusRule")).toBeDefined();
});

test("the default excludes give way to a filter of another kind", (context) => {
  needs(context, HELM[4]);
  const { find } = render(interfaces({ include: "^eth", exclude: null, match_type: "regexp" }));
  expect(find("ConfigMap").data["config.yaml"]).not.toContain("veth");
});

/** Keys and types. The Collector's spelling of a list, which is most of the whole, is left to the exporter. */
function outline({ type, enum: choices, minimum, properties, additionalProperties }: JsonSchema): object {
  if (type !== "object" || !properties) return { type, enum: choices, minimum };
  const members = Object.entries(properties).map(([key, member]) => [key, outline(member)]);
  return { type, additionalProperties, properties: Object.fromEntries(members) };
}

/** JSON with whatever fits a line on one line. */
function compactJson(value: unknown, indent = ""): string {
  const line = JSON.stringify(value, null, 1).replace(/\n */g, " ");
  if (line.length + indent.length <= 100 || typeof value !== "object" || Array.isArray(value)) return line;
  const members = Object.entries(value ?? {})
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => `${indent}  ${JSON.stringify(key)}: ${compactJson(member, `${indent}  `)}`);
  return `{\n${members.join(",\n")}\n${indent}}`;
}

test("values.schema.json has the exporter's own keys under `config` (npm run docs rewrites them)", async () => {
  const file = join(CHART, "values.schema.json");
  const values = JSON.parse(readFileSync(file, "utf8"));
  values.definitions.config = outline(schema.schema);
  await expect(`${compactJson(values)}\n`).toMatchFileSnapshot(file);
});
