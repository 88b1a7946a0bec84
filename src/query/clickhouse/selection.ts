/** Picks whole traces in SQL: those in which each filter is met by one record or another. */

import type { Filter } from "../filter.ts";
import { conditionsOf, inPeriod } from "./conditions.ts";
import type { Connection } from "./connection.ts";
import { allOf, anyOf } from "./sql_values.ts";

/** Millions of ids take much less time and memory as 64-bit hashes. */
export const TRACE_KEY = "cityHash64(trace_id)";
/** `isListed` for a row. */
export const IS_LISTED = "(is_span OR failed OR kind = 'http.pending')";

/** A test of whole traces. A row's copies must not make it fail, since it runs without `FINAL`. */
export interface TraceTest {
  /** The rows that it has to see. */
  needs: string;
  /** An aggregate condition on them. */
  holds: string;
}

export function someRow(condition: string): TraceTest {
  return { needs: condition, holds: `max(${condition}) = 1` };
}

export function traceTestsOf(filter: Filter): TraceTest[] {
  return conditionsOf(filter).map(someRow);
}

/** A query for the keys of the traces that pass every test within the period. */
export function passingTraces(db: Connection, period: Filter, tests: TraceTest[]): string {
  return `SELECT ${TRACE_KEY} AS passing FROM ${db.table}
    WHERE ${inPeriod(period)} AND ${anyOf(tests.map(({ needs }) => needs))}
    GROUP BY passing HAVING ${allOf(tests.map(({ holds }) => holds))}`;
}

/** The conditions for a row to lie in the period, and in a trace that the filter selects. */
export function inSelectedTraces(db: Connection, filter: Filter): string[] {
  const tests = traceTestsOf(filter);
  return [inPeriod(filter), tests.length > 0 ? `${TRACE_KEY} GLOBAL IN (${passingTraces(db, filter, tests)})` : "1"];
}

/** The times of the first and the last record in the period. */
export async function timeRange(db: Connection, filter: Filter): Promise<{ oldest: number; newest: number }> {
  const [row] = await db.select(`SELECT minIf(time_ms, time_ms != 0) AS oldest, max(time_ms) AS newest
    FROM ${db.table} WHERE ${inPeriod(filter)}`);
  return { oldest: Number(row?.oldest ?? 0), newest: Math.max(Number(row?.newest ?? 0), 0) };
}

/** How many of the selected traces have a span or a failure, and how many a failure. */
export async function countTraces(db: Connection, filter: Filter): Promise<{ traces: number; failedTraces: number }> {
  const [row] = await db.select(`SELECT uniqExact(${TRACE_KEY}) AS traces, uniqExactIf(${TRACE_KEY}, failed) AS failures
    FROM ${db.table} WHERE ${allOf([IS_LISTED, ...inSelectedTraces(db, filter)])}`);
  return { traces: Number(row?.traces ?? 0), failedTraces: Number(row?.failures ?? 0) };
}
