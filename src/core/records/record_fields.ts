/** Reads a record's fields without trusting their types, for readers and for the sinks that index records. */

import type { TelemetryRecord } from "./records.ts";

/** The furthest that a `Date` reaches from 1970. */
export const MAX_TIME = 8.64e15;

/** A string or a number as text. Anything else is `""`. */
export function textOf(value: unknown): string {
  if (typeof value === "string") return value;
  return typeof value === "number" ? String(value) : "";
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isSpan(record: TelemetryRecord): boolean {
  return Number.isFinite(record.duration_ms);
}

export function isRequest(record: TelemetryRecord): boolean {
  return record.kind === "http.request";
}

export function isJob(record: TelemetryRecord): boolean {
  return record.kind === "job.start" || record.kind === "job.end";
}

export function durationOf(record: TelemetryRecord): number {
  return isSpan(record) ? Math.min(Math.max(record.duration_ms!, 0), MAX_TIME) : 0;
}

/** How long a client waited. A stream may stay open for hours and be healthy, so its first chunk counts. */
export function latencyOf(request: TelemetryRecord): number {
  return Number.isFinite(request.ttfb_ms) ? request.ttfb_ms as number : durationOf(request);
}

/** When the work ended, in epoch milliseconds. 0 when the record does not say. */
export function endOf(record: TelemetryRecord): number {
  return typeof record.timestamp === "string" && Date.parse(record.timestamp) || 0;
}

/**
 * When work began, to the millisecond. Its end was rounded down, so rounding up here keeps work that ran in turn from
 * seeming to overlap.
 */
export function startOf(record: TelemetryRecord, end: number = endOf(record)): number {
  return Math.ceil(end - durationOf(record));
}

/** What a job's start and end share. Records written by hand may have no span id. */
export function runOf(job: TelemetryRecord): string {
  return textOf(job.spanId) || `${textOf(job.functionId)} ${textOf(job.runId)}`;
}
