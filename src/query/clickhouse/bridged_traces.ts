/** What a table with spans from `registerOtel` needs beyond its columns. */

import { type Filter, recordMatcher } from "../filter.ts";
import type { RouteStats } from "../query_types.ts";
import { isRequest } from "../record_fields.ts";
import { routeTable } from "../route_table.ts";
import { IS_BRIDGED, isBridgedKind } from "./bridged_rows.ts";
import { inPeriod, IS_REQUEST, prewhere } from "./conditions.ts";
import type { Connection } from "./connection.ts";
import { selectRecords, tracesIn } from "./read_traces.ts";
import { inSelectedTraces, passingTraces, someRow, TRACE_KEY } from "./selection.ts";
import { anyOf } from "./sql_values.ts";

/** How many sorts of span are looked at, the most frequent first. */
const MAX_SORTS = 1000;
/** With more rows than this to read, routes are estimated from some of the traces. */
const MAX_ROWS = 500_000;

/** Adds `hasBridgedSpans` to the filter if it holds. One trace for each sort of span tells that, without a scan. */
export async function noticeBridgedSpans(db: Connection, filter: Filter): Promise<Filter> {
  const spans = [inPeriod(filter), "kind = 'span'"];
  const examples = `SELECT example FROM (SELECT any(${TRACE_KEY}) AS example, count() AS spans
    FROM ${db.table} ${prewhere(spans)} GROUP BY likeness ORDER BY spans DESC LIMIT ${MAX_SORTS})`;
  const [row] = await db.select(`SELECT count() AS bridged
    FROM ${db.table} ${prewhere([...spans, `${TRACE_KEY} GLOBAL IN (${examples})`])} WHERE ${IS_BRIDGED}`);
  return Number(row?.bridged) > 0 ? { ...filter, hasBridgedSpans: true } : filter;
}

/**
 * Counts routes from the records, as is done for files, if some requests are bridged spans. Those come with the spans
 * around them, which tell whether another record has the same request.
 */
export async function countBridgedRoutes(
  db: Connection,
  filter: Filter,
  notes: string[],
): Promise<RouteStats[] | undefined> {
  if (!filter.hasBridgedSpans) return undefined;
  const isBridgedRequest = isBridgedKind("http.request");
  const traces = passingTraces(db, filter, [someRow(isBridgedRequest)]);
  const isAround = `kind IN ('span', 'external.call') AND ${TRACE_KEY} GLOBAL IN (${traces})`;
  const rows = [...inSelectedTraces(db, filter), anyOf([IS_REQUEST, isAround])];
  const [counted] = await db.select(`SELECT count() AS total, countIf(NOT (${IS_REQUEST})) AS bridged
    FROM ${db.table} ${prewhere(rows)}`);
  if (!(Number(counted?.bridged) > 0)) return undefined;

  const share = Math.ceil(Number(counted.total) / MAX_ROWS);
  if (share > 1) {
    rows.push(`${TRACE_KEY} % ${share} = 0`);
    notes.push(`Routes are estimated from 1 in ${share} traces, as they come from registerOtel. Narrow with --since.`);
  }
  const routes = routeTable();
  const isAsked = recordMatcher({ route: filter.route, app: filter.app });
  for await (const trace of tracesIn(db.stream(`${selectRecords(db)} ${prewhere(rows)} ORDER BY trace_id`))) {
    for (const event of trace.events) if (isRequest(event) && isAsked(event)) routes.add(event);
  }
  return routes.rows().map((route) => ({ ...route, count: route.count * share, errors: route.errors * share }));
}
