/** Copies what an app logged, without running any of its code and without what a URL or a query was given. */

import { describeError } from "../../core/records/exception.ts";
import { inputKeysAmong, withoutPrivateData } from "../../instrument/echoed_input.ts";
import { withoutQueryStrings } from "../../instrument/private_text.ts";
import { isFailedValue } from "../../instrument/query/failed_values.ts";
import { holdsBoundValues } from "../../instrument/query/query_data.ts";

const MAX_DEPTH = 6;
/** An app may log a whole request or a whole table. */
const MAX_VALUES = 300;
const MAX_TEXT = 16_384;
const LEFT_OUT = "…";
/** A logged request, as that of `pino-http`, has its query string once more beside its URL. */
const URL_FIELD = /^(?:url|originalUrl|href|path)$/;
const QUERY_FIELD = /^(?:query|search|querystring)$/;

export function isError(value: unknown): value is Error {
  // The tag, unlike `instanceof`, also knows errors from another realm.
  return value instanceof Error || Object.prototype.toString.call(value) === "[object Error]";
}

export function cleanText(text: string): string {
  const kept = withoutQueryStrings(text.slice(0, MAX_TEXT));
  // SQL and errors' messages have spaces, JSON has braces, and most fields have neither.
  return /[\s{]/.test(kept) ? withoutPrivateData(kept) : kept;
}

/** An error on one line. Its own fields are left out, since a driver keeps the bound values there. */
export function errorText(error: unknown): string {
  const { name, message } = describeError(error);
  return message ? `${name}: ${cleanText(message)}` : name;
}

/** An object's own values. A getter is not called, as the console calls none either. */
export function entriesOf(value: object): [string, unknown][] {
  if (value instanceof Map || value instanceof Headers) {
    return [...value as Map<unknown, unknown>].slice(0, MAX_VALUES).map(([key, item]) => [String(key), item]);
  }
  const keys = Object.keys(value).slice(0, MAX_VALUES);
  return keys.map((key) => [key, Object.getOwnPropertyDescriptor(value, key)?.value]);
}

/** A bounded copy that JSON can hold. `message` is the log's, which may be the SQL that a field has the values of. */
export function loggedValue(logged: unknown, message?: string): unknown {
  let count = 0;

  function copy(value: unknown, ancestors: object[]): unknown {
    count++;
    // A logger may have turned a driver's error into plain objects. The app's own fields lie at the top.
    if (typeof value === "string") return ancestors.length > 1 && isFailedValue(value) ? "?" : cleanText(value);
    if (typeof value === "bigint" || typeof value === "symbol") return String(value);
    if (typeof value === "function") return `[Function ${value.name}]`;
    if (typeof value !== "object" || value === null || value instanceof Date) return value;
    if (isError(value)) return errorText(value);
    if (value instanceof URL || value instanceof RegExp) return cleanText(String(value));
    if (value instanceof URLSearchParams) return "[URLSearchParams]";
    if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
    if (ancestors.includes(value)) return "[circular]";
    if (ancestors.length >= MAX_DEPTH || count > MAX_VALUES) return LEFT_OUT;

    const path = [...ancestors, value];
    if (Array.isArray(value) || value instanceof Set) {
      const items = Array.isArray(value) ? value : [...value];
      const kept = items.slice(0, MAX_VALUES).map((item) => copy(item, path));
      return items.length > MAX_VALUES ? [...kept, LEFT_OUT] : kept;
    }
    const entries = entriesOf(value);
    const siblings = [message, ...entries.map(([, item]) => item)];
    const hasUrl = entries.some(([key]) => URL_FIELD.test(key));
    const kept = entries.filter(([key]) => !holdsBoundValues(key, siblings) && !(hasUrl && QUERY_FIELD.test(key)));
    const refused = inputKeysAmong(kept.map(([key]) => key));
    return Object.fromEntries(kept.map(([key, item]) => [key, refused.includes(key) ? "?" : copy(item, path)]));
  }

  return copy(logged, []);
}
