import type { JsonSchema, JsonType } from "../options/fields.js";
import { isRecord, type Layer, type Path } from "../options/place.js";

const BOOLEANS = new Map(Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }));

/** Objects without keys of their own, which would pass for an empty section. */
const KEYLESS = [RegExp, Map, Set, Date, Promise];

export const typesOf = (schema: JsonSchema): readonly JsonType[] => [schema.type].flat();

/**
 * Takes values as people type them to the form that the schema asks for, where only one thing can be meant:
 * an empty section, `Regexp`, `"40"` for a number, `yes` for true, a name that YAML read as a number.
 */
export function tidy(schema: JsonSchema, value: unknown, typed?: Layer["typed"], path: Path = []): unknown {
  const types = typesOf(schema);
  const { items, properties = {}, additionalProperties } = schema;
  if (value === null) return undefined;
  const keyless = KEYLESS.find((kind) => value instanceof kind)?.name ?? (ArrayBuffer.isView(value) && "binary value");
  // No schema takes a symbol, and its description names the value in the fault.
  if (keyless) return Symbol(keyless);
  if (Array.isArray(value)) {
    return items ? Array.from(value, (item, index) => tidy(items, item, typed, [...path, index]) ?? null) : value;
  }
  if (isRecord(value)) {
    if (additionalProperties === undefined) return value;
    const entries = Object.entries(value).flatMap(([key, member]) => {
      const memberSchema = Object.hasOwn(properties, key) ? properties[key] : additionalProperties;
      const tidied = memberSchema ? tidy(memberSchema, member, typed, [...path, key]) : member;
      return tidied === undefined ? [] : [[key, tidied]];
    });
    return Object.fromEntries(entries);
  }
  if ((typeof value === "number" || typeof value === "bigint") && types.includes("string"))
    return typed?.(path) ?? String(value);
  if (typeof value !== "string") return value;

  const word = value.trim().toLowerCase();
  if (types.includes("boolean")) return BOOLEANS.get(word) ?? value;
  if (types.includes("integer")) return /^-?\d+(?:_\d{3})*$/.test(word) ? Number(word.replaceAll("_", "")) : value;
  return schema.enum?.find((option) => String(option).toLowerCase() === word) ?? value;
}
