/**
 * Reads the values in an OTLP message. They may be as its JSON has them or as a protobuf decoder gives them, and they
 * come from outside, so no type is trusted.
 */

import { isObject, textOf } from "../../core/records/record_fields.ts";
import type { Attrs } from "../../core/records/records.ts";

export type Message = Record<string, unknown>;

/** Deeper than a record is stored. */
const MAX_DEPTH = 16;
const HEX_BYTES = /* @__PURE__ */ Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

export function messagesIn(list: unknown): Message[] {
  return Array.isArray(list) ? list.filter(isObject) : [];
}

/** A 64-bit integer is a string or a number in JSON, and two halves from the decoder. */
export function bigintOf(value: unknown): bigint | undefined {
  if (typeof value === "string") return /^-?\d{1,20}$/.test(value) ? BigInt(value) : undefined;
  if (typeof value === "number") return Number.isInteger(value) ? BigInt(value) : undefined;
  if (!isObject(value) || !Number.isInteger(value.low) || !Number.isInteger(value.high)) return undefined;
  return BigInt(value.high as number) << 32n | BigInt(value.low as number >>> 0);
}

/** An enum is a number, but some writers give its name, such as `SPAN_KIND_SERVER`. `names` start at 1. */
export function enumOf(value: unknown, names: readonly string[]): string | undefined {
  if (typeof value === "number") return names[value - 1];
  return typeof value === "string" ? names.find((name) => value.toLowerCase().endsWith(name)) : undefined;
}

function hexOf(id: unknown, digits: number): string {
  if (id instanceof Uint8Array) {
    return id.length * 2 === digits ? id.reduce((hex, byte) => hex + HEX_BYTES[byte], "") : "";
  }
  if (typeof id !== "string") return "";
  if (id.length === digits) return id.toLowerCase();
  // Protobuf's own JSON has bytes in base64, and some writers use that.
  const isBase64 = /^(?:[\w+/-]{22}==|[\w+/-]{11}=)$/.test(id);
  const bytes = isBase64 ? atob(id.replaceAll("-", "+").replaceAll("_", "/")) : "";
  return hexOf(Uint8Array.from(bytes, (character) => character.charCodeAt(0)), digits);
}

/** An id in lower-case hex, or `undefined` for one that is absent or not valid. */
export function idOf(id: unknown, digits: 16 | 32): string | undefined {
  const hex = hexOf(id, digits);
  return /^(?!0+$)[\da-f]+$/.test(hex) ? hex : undefined;
}

function integerOf(value: unknown): number | string | undefined {
  const integer = bigintOf(value);
  return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer?.toString();
}

/** JSON has `NaN` and the infinities as strings, and may have any other number as one. */
function doubleOf(value: unknown): number | string {
  const text = textOf(value);
  return text && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** An `AnyValue` as plain data. */
export function valueOf(any: unknown, depth = 0): unknown {
  if (!isObject(any) || depth > MAX_DEPTH) return undefined;
  for (const type of Object.keys(any)) {
    const value = any[type];
    if (value == null) continue;
    if (type === "stringValue" || type === "boolValue") return typeof value === "object" ? undefined : value;
    if (type === "intValue") return integerOf(value);
    if (type === "doubleValue") return doubleOf(value);
    if (type === "kvlistValue") return attrsOf((value as Message).values, depth + 1);
    if (type === "arrayValue") return messagesIn((value as Message).values).map((item) => valueOf(item, depth + 1));
    // Redaction can't see into bytes.
    if (type === "bytesValue") return "[bytes]";
  }
}

/** A list of `KeyValue` as an object. */
export function attrsOf(list: unknown, depth = 0): Attrs {
  const attrs: Attrs = {};
  for (const { key, value } of messagesIn(list)) {
    if (typeof key === "string" && key !== "__proto__") attrs[key] = valueOf(value, depth);
  }
  return attrs;
}
