import type { AttributeValue } from "../support/attributes.js";

const MAX_DEPTH = 32;

/** Applied to each string that a value holds. */
export type Shorten = (text: string) => string;

/** An attribute's value as a label's; "" is no label. */
export function labelValue(value: AttributeValue, shorten: Shorten): string {
  if (typeof value === "string") return shorten(value).toWellFormed();
  if (value === null || value === undefined) return "";
  if (value instanceof Uint8Array) return shorten(Buffer.from(value).toString("base64"));
  if (value instanceof Date) return isoDate(value) ?? "";
  return typeof value === "object" ? json(value, shorten, []) : String(value);
}

function json(value: AttributeValue, shorten: Shorten, parents: readonly object[]): string {
  if (typeof value === "boolean" || typeof value === "bigint" || Number.isFinite(value)) return String(value);
  if (typeof value === "string" || typeof value === "number" || value instanceof Uint8Array || value instanceof Date) {
    return JSON.stringify(labelValue(value, shorten));
  }
  // A value that holds itself has no JSON; the rest of the label is still worth having.
  if (typeof value !== "object" || value === null || parents.includes(value) || parents.length >= MAX_DEPTH)
    return "null";

  const path = [...parents, value];
  if (Array.isArray(value)) return `[${Array.from(value, (item) => json(item, shorten, path)).join(",")}]`;
  const entries: [unknown, AttributeValue][] = value instanceof Map ? [...value] : Object.entries(value);
  const members = entries
    .map(([key, member]) => ({ key: String(key).toWellFormed(), member }))
    .sort((a, b) => (a.key < b.key ? -1 : 1))
    .map(({ key, member }) => `${JSON.stringify(key)}:${json(member, shorten, path)}`);
  return `{${members.join(",")}}`;
}

function isoDate(date: Date): string | undefined {
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString();
}

export function escapeLabelValue(text: string): string {
  return text.replace(/[\\"\n]/g, (character) => (character === "\n" ? "\\n" : `\\${character}`));
}

/** A sample's value or a bucket's bound. An integer is written whole, up to where JavaScript itself gives up. */
export function numberText(value: number): string {
  if (value === Number.POSITIVE_INFINITY) return "+Inf";
  if (value === Number.NEGATIVE_INFINITY) return "-Inf";
  const magnitude = Math.abs(value);
  return magnitude > Number.MAX_SAFE_INTEGER && magnitude < 1e21 ? BigInt(value).toString() : String(value);
}
