/** Rebuilds a client's record from the fields that a browser has a right to, each of the type that readers expect. */

import { areValidIds } from "../core/context/ids.ts";
import type { Fields } from "../core/context/span.ts";
import { isObject } from "../core/records/record_fields.ts";
import { isSessionId } from "./read_batch.ts";

type Check = (value: unknown) => boolean;
type Shape = Record<string, Check>;

/** Stands in where only one of two ids is to be checked. */
const ANY_SPAN_ID = "1000000000000000";
const MAX_DURATION_MS = 86_400_000;

const isText: Check = (value) => typeof value === "string";
const isNumber: Check = Number.isFinite;
const isDuration: Check = (value) => typeof value === "number" && value >= 0 && value <= MAX_DURATION_MS;
const isStatus: Check = (value) => value === "success" || value === "error";
const isLevel: Check = (value) => ["debug", "info", "warn", "error", "fatal"].includes(value as string);

/** No other kind is taken, so that a page can't pass for the server's requests, queries or jobs. */
const KINDS = new Map<unknown, { required: Shape; optional?: Shape }>([
  ["span", { required: { name: isText, status: isStatus, duration_ms: isDuration } }],
  ["external.call", {
    required: { service: isText, operation: isText, status: isStatus, duration_ms: isDuration },
    optional: { httpStatus: isNumber, scheme: isText, port: isNumber },
  }],
  ["log", { required: { level: isLevel, message: isText } }],
  ["metric", { required: { name: isText, value: isNumber }, optional: { unit: isText } }],
  ["diagnostic", { required: { code: isText, message: isText }, optional: { count: isNumber } }],
]);

/** `emit` rebuilds an `exception` from its known fields, and redacts and bounds everything. */
const COMMON: Shape = { error: isText, exception: isObject, attrs: isObject, sessionId: isSessionId };

/** The record, or `undefined` if it is invalid. Its time is moved by `clockOffset`, and is never in the future. */
export function readRecord(given: unknown, clockOffset: number, now: number): Fields | undefined {
  if (!isObject(given)) return undefined;
  const { kind, traceId, spanId, parentSpanId, timestamp } = given;
  const shape = KINDS.get(kind);
  const hasIds = [spanId, parentSpanId].every((id) => areValidIds(traceId, id ?? ANY_SPAN_ID));
  if (!shape || !hasIds) return undefined;

  const time = isText(timestamp) ? Date.parse(timestamp as string) + clockOffset : NaN;
  const record: Fields = { kind: kind as string, traceId, spanId, parentSpanId };
  record.timestamp = new Date(time > 0 && time < now ? time : now).toISOString();
  for (const [name, isValid] of Object.entries(shape.required)) {
    if (!isValid(given[name])) return undefined;
    record[name] = given[name];
  }
  for (const [name, isValid] of Object.entries({ ...shape.optional, ...COMMON })) {
    if (isValid(given[name])) record[name] = given[name];
  }
  return record;
}
