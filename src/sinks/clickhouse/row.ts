/** From a record to its row: the line itself, and what the database filters and counts by. */

import { attempt } from "../../core/attempt.ts";
import { isUnmatched, patternOf } from "../../core/records/grouping.ts";
import { isFailure } from "../../core/records/is_failure.ts";
import {
  durationOf,
  endOf,
  isJob,
  isObject,
  isRequest,
  isSpan,
  latencyOf,
  runOf,
  textOf,
} from "../../core/records/record_fields.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import type { Queued } from "../batching/destination.ts";
import { hashText, likenessOf } from "./likeness.ts";
import { type COLUMNS, entityItem, NS_PER_MS, secondOf } from "../../clickhouse/table.ts";

/** A column that is left out gets its type's zero. */
type Row = Partial<Record<keyof typeof COLUMNS, string | number | string[]>>;

/** ClickHouse refuses a whole batch for half a surrogate pair. */
function text(value: unknown): string | undefined {
  return typeof value === "string" ? value.toWellFormed() : undefined;
}

function nanoseconds(ms: number): number {
  return Math.min(Math.max(Math.round(ms * NS_PER_MS), -Number.MAX_SAFE_INTEGER), Number.MAX_SAFE_INTEGER);
}

function entityItems(entities: unknown): string[] | undefined {
  if (!isObject(entities)) return undefined;
  const pairs = Object.entries(entities).filter(([, value]) => textOf(value));
  return pairs.map(([key, value]) => entityItem(key, textOf(value)).toWellFormed());
}

function rowOf(record: TelemetryRecord, { line, sequence }: Queued, sender: number): Row {
  const timeMs = endOf(record);
  const hasFailed = isFailure(record);
  const row: Row = {
    // An old server takes a number for a time only when it has ten digits.
    time: String(secondOf(timeMs)).padStart(10, "0"),
    time_ms: timeMs,
    trace_id: text(record.traceId),
    sender,
    sequence,
    kind: text(record.kind),
    app: text(record.app),
    session_id: text(record.sessionId),
    entities: entityItems(record.entities),
    failed: Number(hasFailed),
    is_span: Number(isSpan(record)),
    duration_ns: nanoseconds(durationOf(record)),
    likeness: likenessOf(record, hasFailed),
    record: text(line),
  };
  if (isRequest(record)) row.latency_ns = nanoseconds(latencyOf(record));
  if (isRequest(record) || record.kind === "http.pending") {
    row.method = text(textOf(record.method));
    row.path = text(record.path);
    row.route = text(patternOf(record));
    row.unmatched = Number(isUnmatched(record));
  } else if (isJob(record)) {
    row.job_run = hashText(runOf(record));
  } else if (record.kind === "metric" && Number.isFinite(record.value)) {
    row.metric = text(record.name);
    row.value = record.value as number;
  }
  return row;
}

/** One line of `JSONEachRow`, or `""` for a line that is no record, which must not cost the others their batch. */
export function encodeRow(queued: Queued, sender: number): string {
  const record = attempt(() => JSON.parse(queued.line));
  if (typeof record?.kind !== "string" || typeof record.traceId !== "string") return "";
  const row = attempt(() => rowOf(record, queued, sender));
  return row ? `${JSON.stringify(row)}\n` : "";
}
