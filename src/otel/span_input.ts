/** Reads what callers hand to an OpenTelemetry span: times, attributes and exceptions. */

import { describeError } from "../core/records/exception.ts";
import type { Attrs, ExceptionInfo } from "../core/records/records.ts";

/** A `Date`, `[seconds, nanoseconds]`, milliseconds since 1970, or a reading of `performance.now()`. */
export type TimeInput = Date | [number, number] | number;

/** A smaller number would be a time before 2001, so it is taken as a reading of `performance.now()`. */
const EARLIEST_EPOCH_MS = 1e12;
const LATEST_EPOCH_MS = 8.64e15;
const URL_ATTRIBUTES = ["url.full", "url.original", "http.url", "http.target"];
const PRIVATE_URL_PARTS = ["url.query", "url.fragment"];

export function isTimeInput(value: unknown): value is TimeInput {
  return typeof value === "number" || value instanceof Date || Array.isArray(value);
}

/** Milliseconds since 1970, or `undefined` for what is no time. `origin` is when `performance.now()` was 0. */
export function epochMs(time: unknown, origin: number): number | undefined {
  if (!isTimeInput(time)) return undefined;
  const ms = Array.isArray(time) ? time[0] * 1000 + time[1] / 1e6 : Number(time);
  if (!(ms >= 0 && ms < LATEST_EPOCH_MS)) return undefined;
  return typeof time === "number" && ms < EARLIEST_EPOCH_MS ? origin + ms : ms;
}

/** A copy to record. As in our own records, a URL loses its query and fragment, where users' data tends to be. */
export function copyAttributes(attributes: Attrs | undefined): Attrs {
  const entries = Object.entries(attributes ?? {})
    .filter(([key, value]) => value != null && !PRIVATE_URL_PARTS.includes(key));
  return Object.fromEntries(entries.map(([key, value]) => {
    if (typeof value === "string" && URL_ATTRIBUTES.includes(key)) return [key, value.split(/[?#]/, 1)[0]];
    return [key, Array.isArray(value) ? [...value] : value];
  }));
}

/** The exception in the attributes of an event named `exception`. */
export function exceptionInEvent(attributes: Attrs): ExceptionInfo {
  const { "exception.type": name, "exception.message": message, "exception.stacktrace": stack } = attributes;
  return describeError({ name, message, stack });
}
