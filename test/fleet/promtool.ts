import { join } from "node:path";
import { expect, type TestContext } from "vitest";
import { launch } from "../support/command.js";
import { tempFolder } from "../support/hosts.js";
import { needs } from "../support/programs.js";
import { GROUPS, RULES_FILE, type Rule } from "./monitoring-files.js";

/** Series of one host, by name and labels. Values are in promtool's notation, one a minute; a number is constant. */
export type Host = Record<string, string | number>;

export function inputOf(host: Host, target: Record<string, string> = {}, minutes = 200) {
  const labels = Object.entries({ job: "hosts", instance: "a", ...target }).map(([key, value]) => `${key}="${value}"`);
  return Object.entries(host).map(([series, values]) => ({
    series: series.replace(/\{|$/, (brace) => `{${labels.join(", ")}${brace ? ", " : "}"}`),
    values: typeof values === "number" ? `${values}x${minutes}` : values,
  }));
}

export async function expectPromtoolToPass(context: TestContext, tests: object[], rest: object = {}) {
  needs(context, "promtool");
  const folder = tempFolder({ "tests.yaml": JSON.stringify({ rule_files: [RULES_FILE], tests, ...rest }) });
  const { code, stdout, stderr } = await launch(["promtool", "test", "rules", join(folder, "tests.yaml")]).ended;
  expect(code, stdout + stderr).toBe(0);
}

/** These alerts, with the recording rules of their groups. promtool takes as long over a rule that no test asks about. */
export function onlyAlerts(keep: (alert: Rule) => boolean) {
  const isKept = (rule: Rule) => rule.alert && keep(rule);
  const groups = GROUPS.filter(({ rules }) => rules.some(isKept)).map((group) => ({
    ...group,
    rules: group.rules.filter((rule) => rule.record || isKept(rule)),
  }));
  return { rule_files: [join(tempFolder({ "rules.yaml": JSON.stringify({ groups }) }), "rules.yaml")] };
}

/** That `expr` gives these values at that minute. The keys are label sets, without their braces. */
export const gives = (minute: number, expr: string, samples: Record<string, number>) => ({
  expr,
  eval_time: `${minute}m`,
  exp_samples: Object.entries(samples).map(([labels, value]) => ({ labels: `{${labels}}`, value })),
});

/** A value for each minute, where undefined is a minute without the series. */
export function minutely(minutes: number, valueAt: (minute: number) => number | undefined) {
  return Array.from({ length: minutes + 1 }, (_, minute) => valueAt(minute))
    .map((value, minute, all) => value ?? (all[minute - 1] === undefined ? "_" : "stale"))
    .join(" ");
}

/** A filesystem of 10,000 bytes, by the percentage that is used in each minute. */
export function filesystem(
  mountPoint: string,
  minutes: number,
  percentAt: (minute: number) => number | undefined,
  { device = "/dev/sda1", type = "ext4", mode = "rw" } = {},
): Host {
  const labels = `system_device="${device}", system_filesystem_mountpoint="${mountPoint}", system_filesystem_type="${type}", system_filesystem_mode="${mode}"`;
  const percents = Array.from({ length: minutes + 1 }, (_, minute) => percentAt(minute));
  const bytes = (of: (used: number) => number) =>
    minutely(minutes, (minute) =>
      percents[minute] === undefined ? undefined : of(Math.round(percents[minute] * 100)),
    );
  return {
    [`system_filesystem_usage_bytes{${labels}, system_filesystem_state="used"}`]: bytes((used) => used),
    [`system_filesystem_usage_bytes{${labels}, system_filesystem_state="free"}`]: bytes((used) => 10_000 - used),
  };
}
