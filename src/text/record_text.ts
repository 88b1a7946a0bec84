/** One record as text, for trees and lists. */

import { attempt } from "../core/attempt.ts";
import { isBuiltInKind, isCommonField, isHeadField } from "../core/records/field_names.ts";
import { isFailure } from "../core/records/is_failure.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { isRoutineAttribute } from "../otel/incoming/plumbing.ts";
import { failureLabel, formatException, innerErrors } from "../query/failure_text.ts";
import { nameOf, statementOf } from "../query/names.ts";
import {
  blockOf,
  durationOf,
  endOf,
  isObject,
  isoTime,
  isPending,
  isRequest,
  isSpan,
  textOf,
  waitOf,
} from "../query/record_fields.ts";
import { formatOtherSite, formatSite, recordedSite } from "../query/sites.ts";
import { formatFrame, originOfRecord } from "../query/stack_frames.ts";
import { escapeUnprintable, formatDuration, plural, quote, shorten, word } from "../query/wording.ts";

const MAX_DATA_LENGTH = 160;
const MAX_INNER_ERRORS = 3;
const MAX_VALUE_LENGTH = 80;

/** What a user's own kind has to say. Its name is shown already, and its status may mean anything. */
function isCustomField(key: string): boolean {
  return key === "status" || !(isHeadField(key) || isCommonField(key) || key === "name");
}

function formatValue(value: unknown): string {
  if (typeof value === "string") return value.length > MAX_VALUE_LENGTH ? quote(value, MAX_VALUE_LENGTH) : word(value);
  // JSON can be nested too deeply to be written again.
  return shorten(escapeUnprintable(attempt(() => JSON.stringify(value)) ?? "…"), MAX_VALUE_LENGTH);
}

/** The user's own data as `key=value`: entities, attributes, and the fields of a kind of their own. */
export function dataOf(record: TelemetryRecord): string {
  const own = isBuiltInKind(record.kind) || record.kind === "mark"
    ? []
    : Object.entries(record).filter(([key]) => isCustomField(key));
  const entries = [...[record.entities, record.attrs].filter(isObject).flatMap(Object.entries), ...own].filter((
    [key],
  ) => !isRoutineAttribute(key));
  let text = "";
  for (const [index, [key, value]] of entries.entries()) {
    if (text.length > MAX_DATA_LENGTH) return `${text} (+${entries.length - index} more)`;
    text += `${text && " "}${word(key)}=${formatValue(value)}`;
  }
  return text;
}

/** What a kind has to say beside its name. */
function factsOf(record: TelemetryRecord): unknown[] {
  const { kind, status, httpStatus, ttfb_ms, inputTokens, outputTokens, finishReason, attempt, value, unit } = record;
  return [
    isRequest(record) ? word(status) : textOf(httpStatus) && word(httpStatus),
    record.aborted === true && "aborted",
    typeof ttfb_ms === "number" && `first chunk ${formatDuration(ttfb_ms)}`,
    kind === "llm.call" && textOf(inputTokens) && `${word(inputTokens)}+${word(outputTokens ?? 0)} tokens`,
    kind === "llm.call" && textOf(finishReason) && finishReason !== "stop" && word(finishReason),
    kind.startsWith("job.") && !!attempt && `attempt ${word(attempt)}`,
    kind === "metric" && `= ${word(value)}${unit ? ` ${word(unit)}` : ""}`,
    kind === "diagnostic" && quote(record.message),
    kind === "db.query" && typeof record.rows === "number" && plural(record.rows, "row"),
    isPending(record) && `PENDING after ${formatDuration(waitOf(record))}`,
    isPending(record) && textOf(record.waitingFor) && `waiting for ${word(record.waitingFor)}`,
    kind === "process.blocked" && `for ${formatDuration(blockOf(record))}`,
    kind.startsWith("process.") && textOf(record.pid) && `pid ${word(record.pid)}`,
    kind === "process.start" && textOf(record.runtime) && word(record.runtime),
    kind === "process.start" && Array.isArray(record.traced) &&
    `traced=${formatValue(record.traced.map(textOf).join())}`,
  ];
}

/** A record's name, outcome and time. `timing` replaces its own duration. */
export function headOf(record: TelemetryRecord, timing?: string): string {
  const status = textOf(isRequest(record) ? record.status : record.httpStatus);
  const label = failureLabel(record).replace(status && `HTTP ${status}`, "").trim();
  const parts = [
    nameOf(record),
    ...factsOf(record),
    timing ?? (isSpan(record) && formatDuration(durationOf(record))),
    isFailure(record) && `FAILED ${label}`.trim(),
  ];
  return parts.filter(Boolean).join(" ");
}

/** A query's statement, a refusal's reason and the line that did the work, those that the record has. */
export function particularsOf(record: TelemetryRecord): string {
  const detail = isRequest(record) && textOf(record.detail) && quote(record.detail);
  const site = isBuiltInKind(record.kind) ? formatSite(recordedSite(record)) : [];
  // Where all queries pass one helper, only its caller tells them apart.
  const caller = site.length > 0 && record.kind === "db.query" && record.caller ? formatOtherSite(record) : [];
  return [record.kind === "db.query" && statementOf(record), detail, ...site, ...caller].filter(Boolean).join(" ");
}

/** The service that a record comes from, or `""`. */
export function serviceOf({ app, source }: TelemetryRecord): string {
  return [app, source].filter(textOf).map(word).join(", ");
}

export function timeOf(record: TelemetryRecord): string {
  return endOf(record) ? isoTime(endOf(record)) : "(no time)";
}

/** A record that stands by itself, on one line. `time` says when it was. */
export function recordLine(record: TelemetryRecord, time: string): string {
  const frame = originOfRecord(record);
  const service = serviceOf(record);
  const parts = [
    time,
    word(record.traceId),
    service && `[${service}]`,
    headOf(record),
    record.kind === "job.start" && "started",
    particularsOf(record),
    formatException(record.exception),
    frame && frame.place !== record.site && formatFrame(frame),
    ...innerErrors(record.exception).slice(0, MAX_INNER_ERRORS).map((inner) => `with ${formatException(inner)}`),
    dataOf(record),
  ];
  return parts.filter(Boolean).join(" ");
}
