/**
 * A record as JSON, for the moment between the SDK's start and the loading of the full serializer, which is too large
 * to hold up a page. The serializer writes each such line again before it is sent. Only a page that is left in that
 * moment sends them as they are, to an ingest that applies all the rules before it writes.
 */

import { attempt } from "../core/attempt.ts";
import { describeError } from "../core/records/exception.ts";
import { isSecretKey } from "../core/serialize/secret_keys.ts";

/** A URL's query value in any text. It stops short of a stack frame's line and column. The ingest has no such rule. */
export const QUERY_VALUE = /(?<=[?&#][^\s?&#=]{1,64}=)[^\s&#]+?(?=(:\d+:\d+\)?)?([\s&#]|$))/g;
const REDACTED = "[redacted]";
/** Both are above the serializer's own limits, so that it is the one that cuts. */
const MAX_STRING = 10_000;
const MAX_VALUES = 10_000;

export function earlyLine(record: object): string {
  let valuesLeft = MAX_VALUES;

  function copy(given: unknown, ancestors: unknown[]): unknown {
    if (valuesLeft-- < 0 || typeof given === "function") return undefined;
    if (typeof given === "string" || typeof given === "bigint") {
      return `${given}`.slice(0, MAX_STRING).replace(QUERY_VALUE, REDACTED);
    }
    if (Object(given) !== given) return given;
    if (ancestors.includes(given)) return "[circular]";
    const inner = (value: unknown): unknown => copy(value, [...ancestors, given]);
    const object = given as Record<string, unknown> & Partial<{ toJSON(): unknown } & Map<string, unknown>>;
    if (given instanceof Error) return inner(describeError(given));
    if (Array.isArray(given) || given instanceof Set) return [...given].slice(0, MAX_VALUES).map(inner);
    if (ArrayBuffer.isView(given)) return `[${given.byteLength} bytes]`;
    if (object.toJSON) return inner(object.toJSON());

    const isMap = given instanceof Map || given instanceof Headers || given instanceof URLSearchParams;
    const fields: Record<string, unknown> = {};
    for (const key of isMap ? object.keys!() : Object.keys(object)) {
      fields[key] = "[unreadable]";
      attempt(() => {
        const value = isMap ? object.get!(key) : object[key];
        const isHidden = value && value !== true && isSecretKey(`${key}`.slice(-64));
        fields[key] = isHidden ? REDACTED : inner(value);
      });
    }
    return fields;
  }

  return JSON.stringify(copy(record, []));
}
