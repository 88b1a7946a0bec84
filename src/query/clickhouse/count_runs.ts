/** What `../runs.ts` does, in the database. The table has no columns for some of it, so that is read from `record`. */

import type { Filter } from "../filter.ts";
import { appOf, BEGINNING, type History } from "../history.ts";
import { groupNameOf } from "../names.ts";
import { MAX_WORKS, REJECTING_STATUSES, runCounter, type Runs, type RunTable, workKey } from "../runs.ts";
import { NEWEST_REQUESTS, type Trace } from "../source.ts";
import { isBridgedKind } from "./bridged_rows.ts";
import { inPeriod, IS_REQUEST, prewhere } from "./conditions.ts";
import type { Connection, Row } from "./connection.ts";
import { STATS, statsOf } from "./count_routes.ts";
import { boundaryOfRow, timeByKey } from "./read_history.ts";
import { recordsIn, selectRecords, tracesIn } from "./read_traces.ts";
import { passingTraces, someRow, TRACE_KEY } from "./selection.ts";
import { anyOf, sqlText } from "./sql_values.ts";

const holds = (text: string): string => `position(record, ${sqlText(text)}) > 0`;

const COUNT_FIELDS = ["count", "errors", "answered", "succeeded", "rejected"] as const;
/** With more rows than this to read, the runs of bridged spans are estimated from some of the traces. */
const MAX_BRIDGED_ROWS = 500_000;

const IS_ROUTE = `${IS_REQUEST} AND NOT unmatched`;
const ROUTE_KEY = "toString(cityHash64(app, method, route))";
const IS_OTHER_WORK = `(kind = 'job.end' OR NOT ${holds('"parentSpanId":"')}
  OR kind = 'span' AND ${holds('"source":"browser"')})`;
/** Records with one key have one name. `likeness` alone leaves out the numbers in a name. */
const OTHER_KEY = "cityHash64(app, kind, likeness, visitParamExtractRaw(record, 'name'))";
const IS_ANSWERED = `(NOT ${holds('"aborted":true')} OR ${holds('"ttfb_ms":')})`;
const COUNTS = `${STATS}, countIf(${IS_ANSWERED}) AS answers, countIf(${IS_ANSWERED} AND NOT failed) AS successes,
  countIf(visitParamExtractUInt(record, 'status') IN (${REJECTING_STATUSES.join()})) AS rejections,
  argMax(record, (time_ms, trace_id)) AS newest`;

function addRow(table: RunTable, row: Row, side: "before" | "after", history: History): void {
  const [newest] = recordsIn([{ record: row.newest }]);
  if (!newest) return;
  const work = { app: appOf(newest), name: groupNameOf(newest) };
  const { count, errors, p95 } = statsOf(work.name, row);
  const [answered, succeeded, rejected] = [row.answers, row.successes, row.rejections].map(Number);
  const period = history.periodOf(work.app, Number(row.ended));
  const runs: Runs = { period, count, errors, answered, succeeded, rejected, p95, newest };
  const known = table.get(workKey(work)) ?? work;
  const same = table.get(workKey(work))?.[side];
  // Work other than a route comes in a row for each of its outcomes.
  if (same) { for (const field of COUNT_FIELDS) runs[field] += same[field]; }
  table.set(workKey(work), { ...known, [side]: runs });
}

export async function countRuns(db: Connection, filter: Filter, history: History): Promise<RunTable> {
  const boundary = boundaryOfRow(history);
  const hasBoundary = history.boundaries.length > 0;
  const count = (key: string, quick: string[], where = "1"): Promise<Row[]> =>
    db.select(`SELECT ${COUNTS}, max(time_ms) AS ended FROM ${db.table} FINAL ${prewhere([inPeriod(filter), ...quick])}
      ${where === "1" ? "" : `WHERE ${where}`} GROUP BY ${key} ORDER BY requests DESC LIMIT ${MAX_WORKS}`);

  /** Each route's last period is known only once its last request is. */
  async function countBefore(): Promise<Row[]> {
    const isBefore = `time_ms < ${boundary}`;
    const lasts = await db.select(`SELECT ${ROUTE_KEY} AS route_key, any(app) AS its_app, max(time_ms) AS ended
      FROM ${db.table} ${prewhere([inPeriod(filter), IS_ROUTE, isBefore])}
      GROUP BY route_key ORDER BY ended DESC LIMIT ${MAX_WORKS}`);
    if (lasts.length === 0) return [];
    const periods = lasts.map(({ route_key, its_app, ended }): [string, number] => [
      String(route_key),
      history.periodOf(String(its_app), Number(ended)),
    ]);
    return count(ROUTE_KEY, [IS_ROUTE, isBefore], `time_ms >= ${timeByKey(ROUTE_KEY, periods, -BEGINNING)}`);
  }

  const isAfter = `time_ms >= ${boundary}`;
  const mayBeWork = [`(is_span OR kind = 'job.end')`, `NOT ${IS_REQUEST}`, isAfter];
  const [before, after, others] = await Promise.all([
    hasBoundary ? countBefore() : [],
    count(ROUTE_KEY, [IS_ROUTE, isAfter]),
    hasBoundary ? count(OTHER_KEY, mayBeWork, IS_OTHER_WORK) : [],
  ]);
  const table: RunTable = new Map();
  for (const row of before) addRow(table, row, "before", history);
  for (const row of [...after, ...others]) addRow(table, row, "after", history);
  return table;
}

/** The ids of the traces of each route's newest requests, on either side of the boundary. */
export async function newestTraces(
  db: Connection,
  filter: Filter,
  history: History,
  runs: RunTable,
): Promise<string[]> {
  if (![...runs.values()].some(({ before, after }) => before && after)) return [];
  const rows = await db.select(`SELECT DISTINCT trace_id, time_ms, ${ROUTE_KEY} AS route_key,
      time_ms >= ${boundaryOfRow(history)} AS is_after
    FROM ${db.table} ${prewhere([inPeriod(filter), IS_ROUTE])}
    ORDER BY time_ms DESC, trace_id DESC LIMIT ${NEWEST_REQUESTS} BY route_key, is_after LIMIT ${
    NEWEST_REQUESTS * MAX_WORKS
  }`);
  return [...new Set(rows.map((row) => String(row.trace_id)))];
}

/** The runs in the traces whose requests or jobs are spans from `registerOtel`, which only their records can tell. */
export async function countBridgedRuns(
  db: Connection,
  filter: Filter,
  history: History,
  visit: (trace: Trace) => void,
): Promise<RunTable> {
  const traces = passingTraces(db, filter, [someRow(anyOf(["http.request", "job.end"].map(isBridgedKind)))]);
  const rows = [inPeriod(filter), `${TRACE_KEY} GLOBAL IN (${traces})`];
  const [counted] = await db.select(`SELECT count() AS total FROM ${db.table} ${prewhere(rows)}`);
  const share = Math.ceil(Number(counted?.total ?? 0) / MAX_BRIDGED_ROWS);
  if (share > 1) rows.push(`${TRACE_KEY} % ${share} = 0`);

  const counter = runCounter(history);
  for await (const trace of tracesIn(db.stream(`${selectRecords(db)} ${prewhere(rows)} ORDER BY trace_id`))) {
    trace.events.forEach(counter.add);
    visit(trace);
  }
  const table = counter.table();
  for (const runs of [...table.values()].flatMap(({ before, after }) => [before ?? [], after ?? []].flat())) {
    for (const field of COUNT_FIELDS) runs[field] *= share;
  }
  return table;
}
