/** Reads a record's fields without trusting their types, since anyone may have written the log. */

import { MAX_TIME } from "../core/records/record_fields.ts";
import type { TelemetryRecord } from "../core/records/records.ts";

export * from "../core/records/record_fields.ts";

const CALL_KINDS = new Set(["external.call", "db.query", "llm.call"]);

/** Work that is done by someone else. */
export function isCall(record: TelemetryRecord): boolean {
  return CALL_KINDS.has(record.kind);
}

export function isPending(record: TelemetryRecord): boolean {
  return record.kind === "http.pending";
}

function millisecondsIn(value: unknown): number {
  return Number.isFinite(value) ? Math.min(Math.max(value as number, 0), MAX_TIME) : 0;
}

/** How long a pending request had waited. It is 0 for any other record. */
export function waitOf(record: TelemetryRecord): number {
  return isPending(record) ? millisecondsIn(record.waited_ms) : 0;
}

/** How long an event loop was blocked. */
export function blockOf(record: TelemetryRecord): number {
  return millisecondsIn(record.blocked_ms);
}

export function isoTime(time: number): string {
  return new Date(Math.min(Math.max(Math.round(time), -MAX_TIME), MAX_TIME)).toISOString();
}

/** Orders by code unit, which unlike `localeCompare` is the same everywhere. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
