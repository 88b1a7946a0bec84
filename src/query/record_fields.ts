/** Reads a record's fields without trusting their types, since anyone may have written the log. */

import { endOf as parseEnd, MAX_TIME } from "../core/records/record_fields.ts";
import type { TelemetryRecord } from "../core/records/records.ts";

export * from "../core/records/record_fields.ts";

const CALL_KINDS = new Set(["external.call", "db.query", "llm.call"]);

/** The time that was last asked for, and its minute, each as text and as a number. */
const last = { text: "", time: 0, minuteText: "\n", minuteTime: 0 };
const SECONDS_AT = "2026-03-01T12:00:".length;
const REST_OF_TIME = /[0-5]\d\.\d{3}Z$/y;

function digitAt(text: string, at: number): number {
  return text.charCodeAt(SECONDS_AT + at) - 48;
}

/** The core's `endOf`, but quicker for a log, in which most times lie in the minute of the one before. */
export function endOf(record: TelemetryRecord): number {
  const text = record.timestamp;
  if (text === last.text) return last.time;
  REST_OF_TIME.lastIndex = SECONDS_AT;
  if (typeof text !== "string" || !REST_OF_TIME.test(text)) return parseEnd(record);

  const seconds = digitAt(text, 0) * 10 + digitAt(text, 1);
  const ms = seconds * 1000 + digitAt(text, 3) * 100 + digitAt(text, 4) * 10 + digitAt(text, 5);
  if (text.lastIndexOf(last.minuteText, 0) < 0) {
    const time = parseEnd(record);
    // Hour 24 is a time at its first moment alone, so it stands for no minute.
    if (!time || text.includes("T24")) return time;
    last.minuteText = text.slice(0, SECONDS_AT);
    last.minuteTime = time - ms;
  }
  last.text = text;
  return last.time = last.minuteTime + ms;
}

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
