import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { CHART } from "./helm.js";

export const RULES_FILE = join(CHART, "files/rules.yaml");

export interface Rule {
  alert?: string;
  record?: string;
  expr: string;
  labels?: Record<string, string>;
  annotations?: object;
}

export const GROUPS: { name: string; rules: Rule[] }[] = parse(readFileSync(RULES_FILE, "utf8")).groups;

export const RULES = GROUPS.flatMap(({ rules }) => rules);

/** The first rule of each name. */
export const ALERTS = RULES.filter((rule) => rule.alert && rule === RULES.find(({ alert }) => alert === rule.alert));

export const DASHBOARD = JSON.parse(readFileSync(join(CHART, "files/dashboard.json"), "utf8"));

export const PANEL_TARGETS: { expr: string; instant?: boolean }[] = DASHBOARD.panels.flatMap(
  ({ targets = [] }) => targets,
);

/** A query as Grafana would send it. */
export const withVariables = (expr: string, variables: Record<string, string>) =>
  expr.replace(/\$([a-z_]+)/g, (whole, name) => variables[name] ?? whole);
