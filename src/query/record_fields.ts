/** Reads a record's fields without trusting their types, since anyone may have written the log. */

import { MAX_TIME } from "../core/records/record_fields.ts";

export * from "../core/records/record_fields.ts";

export function isoTime(time: number): string {
  return new Date(Math.min(Math.max(Math.round(time), -MAX_TIME), MAX_TIME)).toISOString();
}

/** Orders by code unit, which unlike `localeCompare` is the same everywhere. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
