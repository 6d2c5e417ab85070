/** Any value that OpenTelemetry allows an attribute to have. */
export type AttributeValue =
  string | number | bigint | boolean | Uint8Array | null | undefined | readonly AttributeValue[] | Attributes;

export interface Attributes {
  readonly [key: string]: AttributeValue;
}
