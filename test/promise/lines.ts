/** Puts what the project offers in the words of the lists beside this file, one fact a line. */
import type { Page } from "../support/page.js";

/** Each key of a JSON schema with each type or value that it takes, as `a.b[].c string` or `a.d =on`. */
export function keyLines(root, schema = root, path = ""): string[] {
  if (typeof schema !== "object") return [];
  const target = schema.$ref
    ?.split("/")
    .slice(1)
    .reduce((at, key) => at[key], root);
  const takes = schema.enum?.map((value) => `=${value}`) ?? [schema.type ?? []].flat();
  const under = (key: string) => (path ? `${path}.${key}` : key);
  return [
    ...(path ? takes.map((what) => `${path} ${what}`) : []),
    ...[target, schema.anyOf, schema.oneOf, schema.allOf, schema.then, schema.else]
      .flat()
      .flatMap((part) => keyLines(root, part ?? false, path)),
    ...keyLines(root, schema.items ?? false, `${path}[]`),
    ...keyLines(root, schema.additionalProperties ?? false, under("*")),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, member]) => keyLines(root, member, under(key))),
  ];
}

/** From `metrics --json`: each metric with its type, whether it is on, and each of its attributes. */
export function metricLines(json: string): string[] {
  return JSON.parse(json).flatMap(({ name, prometheus_name, type, enabled, attributes }) => {
    const names = [...new Set([prometheus_name, name])].join(" ");
    return [`${names} ${type} ${enabled ? "on" : "off"}`, ...attributes.map((key) => `${prometheus_name} has ${key}`)];
  });
}

/** Each name on a page with each whole set of labels: one label more would start a new series for everyone. */
export const seriesLines = (page: Page) =>
  page.samples.map(({ name, labels }) => `${name}{${Object.keys(labels).sort()}}`);

/** Each rule's name, and each alert's severities. */
export const ruleLines = (rules) => rules.map(({ record, alert, labels }) => record ?? `${alert} ${labels.severity}`);

/** What `index.ts` exports, types included. */
export const exportLines = (source: string) =>
  [...source.matchAll(/^export (type )?\{([^}]*)\}/gm)].flatMap(([, types = "", names]) =>
    names.split(",").map((name) => `${types}${name.trim()}`),
  );
