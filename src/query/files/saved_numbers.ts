/** Reads the numbers that a spreadsheet or a log drain has turned into text. */

import { isBuiltInKind } from "../../core/records/field_names.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";

const NUMBER_FIELDS = [
  ...["duration_ms", "ttfb_ms", "waited_ms", "blocked_ms", "httpStatus", "port", "pid"],
  ...["value", "count", "rows", "attempt", "inputTokens", "outputTokens"],
];
const NUMBER = /^\s*[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?\s*$/i;

/** Changes the record in place. Returns a field that still is no number, as `"duration_ms":"1,5"`. */
export function restoreNumbers(record: TelemetryRecord): string | undefined {
  const isRequest = record.kind === "http.request";
  // This spares most records of a clean log the rest.
  if (typeof record.duration_ms === "number" && (!isRequest || typeof record.status === "number")) return undefined;
  const names = !isBuiltInKind(record.kind)
    ? ["duration_ms"]
    : isRequest
    ? ["status", ...NUMBER_FIELDS]
    : NUMBER_FIELDS;
  let unread: string | undefined;
  for (const name of names) {
    const value = record[name];
    if (typeof value !== "string") continue;
    if (NUMBER.test(value)) record[name] = Number(value);
    else if (/\d/.test(value)) unread ??= `"${name}":${JSON.stringify(value.slice(0, 20))}`;
  }
  return unread;
}
