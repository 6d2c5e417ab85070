import type { AttributeValue } from "../support/attributes.js";

const MAX_DEPTH = 32;

/** Applied to each string that a value holds. */
export type Shorten = (text: string) => string;

/** An attribute's value as a label's; "" is no label. */
export function labelValue(given: AttributeValue, shorten: Shorten): string {
  const value = plainValue(given);
  if (typeof value === "string") return shorten(value).toWellFormed();
  if (value === null || value === undefined) return "";
  return typeof value === "object" ? json(value, shorten) : String(value);
}

/** A copy of any value, made only of text, numbers, booleans, lists and plain objects. */
export function plainValue(value: unknown, parents?: readonly object[]): AttributeValue {
  if (typeof value === "function" || typeof value === "symbol") return undefined;
  if (typeof value !== "object" || value === null) return value as AttributeValue;
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  const path = [...(parents ?? []), value];
  // A value that holds itself has no JSON; the rest of the label is still worth having.
  if (parents?.includes(value) || path.length > MAX_DEPTH) return null;
  if ("toJSON" in value && typeof value.toJSON === "function") return plainValue(value.toJSON(), path);
  if (value instanceof Error || value instanceof RegExp) return String(value);
  if (Array.isArray(value) || value instanceof Set || ArrayBuffer.isView(value))
    return Array.from(value as Iterable<unknown>, (item) => plainValue(item, path));
  const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, member]) => [String(key).toWellFormed(), plainValue(member, path)]));
}

function json(value: AttributeValue, shorten: Shorten): string {
  if (value === null || value === undefined) return "null";
  if (typeof value === "boolean" || typeof value === "bigint" || Number.isFinite(value)) return String(value);
  if (typeof value !== "object") return JSON.stringify(labelValue(value, shorten));
  if (Array.isArray(value)) return `[${value.map((item) => json(item, shorten)).join(",")}]`;
  const members = Object.entries(value)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, member]) => `${JSON.stringify(key)}:${json(member, shorten)}`);
  return `{${members.join(",")}}`;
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
