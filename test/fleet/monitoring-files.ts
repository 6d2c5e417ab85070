import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { CHART } from "./helm.js";

export const RULES_FILE = join(CHART, "files/rules.yaml");

export const RULES: { alert?: string; record?: string; expr: string; labels?: object; annotations?: object }[] = parse(
  readFileSync(RULES_FILE, "utf8"),
).groups.flatMap(({ rules }) => rules);

export const DASHBOARD = JSON.parse(readFileSync(join(CHART, "files/dashboard.json"), "utf8"));
