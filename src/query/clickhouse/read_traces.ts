/** Fetches records, and whole traces by their ids. */

import { attempt } from "../../core/attempt.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { withSpansMapped } from "../bridged_spans.ts";
import { MAX_TRACE_RECORDS } from "../files/group_traces.ts";
import type { Filter } from "../filter.ts";
import type { Trace } from "../source.ts";
import { matchingRows } from "./conditions.ts";
import type { Connection, Row } from "./connection.ts";
import { sqlText } from "./sql_values.ts";

/** A server takes 256 KB of SQL by default. */
const MAX_LIST_LENGTH = 100_000;
const MAX_CANDIDATES = 3;

/** The start of a query for records, each once, with what they are ordered by. */
export function selectRecords(db: Connection): string {
  return `SELECT DISTINCT trace_id, time_ms, sender, sequence, record FROM ${db.table}`;
}

/** The records in rows. Another writer's row that holds none is passed over. */
export function recordsIn(rows: Row[]): TelemetryRecord[] {
  return rows.map((row) => attempt(() => JSON.parse(row.record as string)))
    .filter((record) => typeof record?.kind === "string" && typeof record.traceId === "string");
}

/** Lists for `IN`. The ids are sorted, so that each list reaches into its own part of the table. */
export function* idLists(traceIds: string[]): Generator<string, void> {
  let list = "";
  for (const traceId of traceIds.toSorted()) {
    list += `${list && ","}${sqlText(traceId)}`;
    if (list.length < MAX_LIST_LENGTH) continue;
    yield list;
    list = "";
  }
  if (list) yield list;
}

/** Each trace's records from `since` to `until`, holding one trace at a time. */
export async function* readTraces(db: Connection, traceIds: string[], period: Filter): AsyncGenerator<Trace, void> {
  const { since, until } = period;
  for (const list of idLists(traceIds)) {
    const sql = `${selectRecords(db)} ${matchingRows({ since, until }, `trace_id IN (${list})`)}
      ORDER BY trace_id, time_ms, sender, sequence LIMIT ${MAX_TRACE_RECORDS + 1} BY trace_id`;
    yield* tracesIn(db.stream(sql));
  }
}

/** Gathers rows that are ordered by their trace. */
export async function* tracesIn(batches: AsyncIterable<Row[]>): AsyncGenerator<Trace, void> {
  let trace: Trace | undefined;
  for await (const rows of batches) {
    for (const event of recordsIn(rows)) {
      if (trace?.traceId !== event.traceId) {
        if (trace) yield withSpansMapped(trace);
        trace = { traceId: event.traceId, events: [] };
      }
      if (trace.events.length === MAX_TRACE_RECORDS) trace.isPartial = true;
      else trace.events.push(event);
    }
  }
  if (trace) yield withSpansMapped(trace);
}

export async function fetchTraces(db: Connection, traceIds: string[], period: Filter = {}): Promise<Trace[]> {
  const traces: Trace[] = [];
  for await (const trace of readTraces(db, traceIds, period)) traces.push(trace);
  return traces;
}

export async function findTraces(db: Connection, prefix: string): Promise<Trace[]> {
  const exact = await fetchTraces(db, [prefix]);
  if (exact.length > 0) return exact;
  // As a range, which the index can answer. No character sorts after the last code point.
  const rows = await db.select(`SELECT DISTINCT trace_id FROM ${db.table}
    WHERE trace_id >= ${sqlText(prefix)} AND trace_id <= ${sqlText(`${prefix}\u{10ffff}`)} LIMIT ${MAX_CANDIDATES}`);
  return fetchTraces(db, rows.map((row) => String(row.trace_id)));
}
