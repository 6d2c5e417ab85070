/** Any value that OpenTelemetry allows an attribute to have, and JavaScript's other ways to hold one. */
export type AttributeValue =
  | string
  | number
  | bigint
  | boolean
  | null
  | undefined
  | ArrayBufferView
  | readonly AttributeValue[]
  | ReadonlySet<AttributeValue>
  | ReadonlyMap<unknown, AttributeValue>
  | Error
  | RegExp
  | { toJSON(): unknown }
  | Attributes;

export interface Attributes {
  readonly [key: string]: AttributeValue;
}
