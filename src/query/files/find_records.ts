/** Finds the records in one line of text, or in one value. */

import { attempt } from "../../core/attempt.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { isObject } from "../record_fields.ts";
import { parsePrinted } from "./printed_object.ts";
import { fromSnakeCase, isSnakeCase } from "./snake_case.ts";
import { recordsOfOutcome } from "./worker_outcome.ts";

/** Where `wrangler tail`, Logpush, Docker and the usual log drains keep what was printed. */
const ENVELOPE_KEYS = ["logs", "Logs", "message", "Message", "log", "event_message"];
const MAX_ENVELOPE_DEPTH = 8;
/** A prefix may hold braces too. Only this many are tried as the record's start, which keeps the work linear. */
const MAX_STARTS = 4;
// deno-lint-ignore no-control-regex
const COLOUR = /\x1b\[[\d;?]*[A-Za-z]/g;

export function withoutColours(text: string): string {
  return text.includes("\x1b") ? text.replace(COLOUR, "") : text;
}

/** Adds the records in `value` to `found`, and says whether it was a record or a Worker's envelope, even an empty one. */
export function findInValue(value: unknown, found: TelemetryRecord[], depth = 0): boolean {
  if (isObject(value) && typeof value.kind === "string" && typeof value.traceId === "string") {
    found.push(value as TelemetryRecord);
    return true;
  }
  if (depth > MAX_ENVELOPE_DEPTH) return false;
  if (typeof value === "string") return depth > 0 && findInLine(withoutColours(value), found, depth + 1);
  const findInAll = (values: unknown[]): boolean =>
    values.filter((each) => findInValue(each, found, depth + 1)).length > 0;
  if (Array.isArray(value)) return findInAll(value);
  if (!isObject(value)) return false;
  if (isSnakeCase(value)) return found.push(fromSnakeCase(value)) > 0;
  const firstAt = found.length;
  const hasRecords = findInAll(ENVELOPE_KEYS.map((key) => value[key]));
  const isWorkerEvent = Array.isArray(value.logs ?? value.Logs ?? value.exceptions ?? value.Exceptions) ||
    "Outcome" in value && "ScriptName" in value;
  if (isWorkerEvent) found.push(...recordsOfOutcome(value, found.slice(firstAt)));
  return hasRecords || isWorkerEvent;
}

/** The same for a line, in which any text may stand before the record. */
export function findInLine(line: string, found: TelemetryRecord[], depth = 0): boolean {
  if (!/trace_?id|record_type|"logs"/i.test(line)) return false;
  if (/^\s*\[\s*\{/.test(line) && findInValue(attempt(() => JSON.parse(line)), found, depth)) return true;
  const end = line.lastIndexOf("}") + 1;
  let start = line.indexOf("{");
  for (let tries = 0; start >= 0 && start < end && tries < MAX_STARTS; tries++) {
    const value = parsePrinted(line.slice(start, end));
    // What is nested in a whole value is data, even when it looks like a record. So is what is nested in a torn one.
    if (value !== undefined) return findInValue(value, found, depth);
    if (/^\{\s*"?kind\b/.test(line.slice(start, start + 16))) return false;
    start = line.indexOf("{", start + 1);
  }
  return false;
}
