/** Reads what callers hand to an OpenTelemetry span: times and attributes. */

import type { Attrs } from "../core/records/records.ts";

/** A `Date`, `[seconds, nanoseconds]`, milliseconds since 1970, or a reading of `performance.now()`. */
export type TimeInput = Date | [number, number] | number;

/** A smaller number would be a time before 2001, so it is taken as a reading of `performance.now()`. */
const EARLIEST_EPOCH_MS = 1e12;
const LATEST_EPOCH_MS = 8.64e15;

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

/** A copy of what is set, which later changes by the caller do not reach. */
export function copyAttributes(attributes: Attrs | undefined): Attrs {
  const entries = Object.entries(attributes ?? {}).filter(([, value]) => value != null);
  return Object.fromEntries(entries.map(([key, value]) => [key, Array.isArray(value) ? [...value] : value]));
}
