// https://man7.org/linux/man-pages/man5/tzfile.5.html
import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import type { Reader } from "../../host/pass.js";

interface Clock {
  seconds: number;
  zone: string | undefined;
  zoneOffsetSeconds: number;
}

/** A rule such as `CET-1CEST,M3.5.0,M10.5.0/3`: the standard time's name and its hours west, then the other time's name. */
const RULE = /^<?((?<=<)[^>]+|[A-Za-z]{3,})>?([+-]?)(\d+)(?::(\d+))?(?:<?((?<=<)[^>]+|[A-Za-z]{3,}))?/;

/** The time, in this process's zone. */
export function clockReader(): Reader<Clock> {
  let rule: string | undefined;
  return async () => {
    rule ??= await readZoneRule();
    const now = new Date();
    const zoneOffsetSeconds = 0 - now.getTimezoneOffset() * 60;
    return { seconds: now.getTime() / 1000, zone: zoneName(rule, zoneOffsetSeconds), zoneOffsetSeconds };
  };
}

/** A zone's file ends in its rule. `Intl` is no help: it calls CEST "GMT+2" in most locales. */
async function readZoneRule(): Promise<string> {
  const zone = process.env.TZ?.replace(/^:/, "") ?? "/etc/localtime";
  const text = await readFile(resolve("/usr/share/zoneinfo", zone), "latin1").catch(() => "");
  return text.startsWith("TZif") ? (text.split("\n").at(-2) ?? "") : "";
}

function zoneName(rule: string, offsetSeconds: number): string | undefined {
  const [, standard, sign, hours, minutes = 0, other] = RULE.exec(rule) ?? [];
  if (standard === undefined) return offsetSeconds === 0 ? "UTC" : undefined;
  const standardSeconds = (sign === "-" ? 1 : -1) * (Number(hours) * 3600 + Number(minutes) * 60);
  return offsetSeconds === standardSeconds ? standard : other;
}
