/**
 * The rules' needs as SQL. It finds nothing itself: it passes over the traces in which no rule could, and says which of
 * the others are alike.
 */

import { NS_PER_MS } from "../../clickhouse/table.ts";
import type { Filter } from "../filter.ts";
import { CATCH_ALL } from "../names.ts";
import type { Need, Survey } from "../source.ts";
import { isBridgedKind } from "./bridged_rows.ts";
import { inPeriod, IS_REQUEST, prewhere } from "./conditions.ts";
import type { Connection } from "./connection.ts";
import { boundaryOfRow } from "./read_history.ts";
import { inSelectedTraces, passingTraces, someRow, TRACE_KEY, type TraceTest } from "./selection.ts";
import { allOf, anyOf, sqlInteger, sqlText } from "./sql_values.ts";

const IS_JOB = "job_run != 0";
const IS_CATCH_ALL = `match(route, ${sqlText(CATCH_ALL)})`;
const BRIDGED_404 = 'status_code":"?404';
/** Spans from this length up are what a slow request may be blamed on. */
const LONG_NS = 500 * NS_PER_MS;
/** Traces that have a need's records this many times over are alike, however many they have. */
const MANY_TIMES = 3;

/** A need, and whether a bridged span or a request to a catch-all route may meet it. */
type TableNeed = Need & Pick<Filter, "hasBridgedSpans"> & { hasCatchAll?: boolean };

function rowCondition(
  { kind, failed, latencyOver, metric, unmatchedBut, hasBridgedSpans, hasCatchAll }: TableNeed,
): string {
  const orBridged = (own: string, bridged: string): string => hasBridgedSpans ? anyOf([own, bridged]) : own;
  const noRoute = hasCatchAll
    ? `(unmatched OR ${IS_CATCH_ALL} AND visitParamExtractUInt(record, 'status') = 404)`
    : "unmatched";
  const slowNs = sqlInteger((latencyOver ?? 0) * NS_PER_MS);
  return allOf([
    kind !== undefined && orBridged(`kind = ${sqlText(kind)}`, isBridgedKind(kind)),
    failed !== undefined && `failed = ${Number(failed)}`,
    latencyOver !== undefined &&
    orBridged(`latency_ns > ${slowNs}`, `duration_ns > ${slowNs} AND ${isBridgedKind("http.request")}`),
    metric !== undefined && `metric = ${sqlText(metric.name)}`,
    unmatchedBut !== undefined &&
    orBridged(
      `${noRoute} AND NOT match(lower(path), ${sqlText(unmatchedBut)})`,
      `${isBridgedKind("http.request")} AND match(record, ${sqlText(BRIDGED_404)})`,
    ),
  ].filter((condition) => condition !== false));
}

function isMetByOneRow({ atLeast, unendedFor }: Need): boolean {
  return atLeast === undefined && unendedFor === undefined;
}

/** The test for a need that no single row can meet, with a number that is equal for traces that meet it alike. */
function testOfSeveralRows(need: Need, newest: number): TraceTest & { trait: string } {
  if (need.unendedFor !== undefined) {
    const hasOpenJob = "sumIf(job_run, kind = 'job.start') != sumIf(job_run, kind = 'job.end')";
    const holds = `(${hasOpenJob} AND max(kind = 'job.start' AND time_ms <= ${sqlInteger(newest - need.unendedFor)}))`;
    return { needs: IS_JOB, holds, trait: holds };
  }
  const rows = rowCondition(need);
  const holds = `countIf(${rows}) >= ${need.atLeast}`;
  const names = `groupBitOr(bitShiftLeft(toUInt64(${rows}), likeness % 64))`;
  const count = `least(countIf(${rows}), ${MANY_TIMES * need.atLeast!})`;
  return { needs: rows, holds, trait: `if(${holds}, ${names} + ${count}, 0)` };
}

/** A number for the records that define a trace: the needed ones, where a finding hurts, and what takes long. */
function recordsTrait(needs: Need[], isAfter: string): string {
  const outcomes = needs.map((need) =>
    need.metric ? `${rowCondition(need)} AND value > ${need.metric.poorOver}` : rowCondition(need)
  );
  const isDefining = anyOf([...needs.map(rowCondition), IS_REQUEST, IS_JOB, `duration_ns > ${LONG_NS}`]);
  return `sumIf(cityHash64(likeness, ${isAfter}, ${outcomes.join(", ")}), ${isDefining})`;
}

/** A trace lies on one shard, so each shard can test its own. Only a `readonly=1` user may not ask for that. */
async function shardByShard(db: Connection): Promise<string> {
  const [readonly] = await db.select("SELECT value FROM system.settings WHERE name = 'readonly'");
  return readonly?.value === "1" ? "" : "SETTINGS distributed_group_by_no_merge = 1";
}

/** A query with a row for each. Traces with the same `signature` will most likely give the same findings. */
export async function notableTraces(
  db: Connection,
  filter: Filter,
  needs: Need[],
  { newest, history }: Pick<Survey, "newest" | "history">,
): Promise<string> {
  // A status has no column, and reading it from every record is worth it only where it can matter.
  const hasCatchAll = needs.some(({ unmatchedBut }) => unmatchedBut) &&
    (await db.select(`SELECT 1 FROM ${db.table} WHERE ${inPeriod(filter)} AND ${IS_CATCH_ALL} LIMIT 1`)).length > 0;
  needs = needs.map((need) => ({ ...need, hasBridgedSpans: filter.hasBridgedSpans, hasCatchAll }));
  const simple = needs.filter(isMetByOneRow);
  const others = needs.filter((need) => !isMetByOneRow(need)).map((need) => testOfSeveralRows(need, newest));
  const tests = [someRow(anyOf(simple.map(rowCondition))), ...others];
  const rows = inSelectedTraces(db, filter);
  // A trace that is selected for a failure is notable already.
  if (!filter.errors) {
    const settings = await shardByShard(db);
    // One small query for each test takes less than one that keeps every test's counts for every trace.
    const each = tests.map((test) => `SELECT passing FROM (${passingTraces(db, filter, [test])} ${settings})`);
    rows.push(`${TRACE_KEY} GLOBAL IN (${each.join(" UNION ALL ")})`);
  }
  const traits = [recordsTrait(simple, `time_ms >= ${boundaryOfRow(history)}`), ...others.map(({ trait }) => trait)];
  return `SELECT trace_id, count() AS records, max(time_ms) AS ended, max(duration_ns) AS longest,
      max(failed) AS has_failed, cityHash64(${traits.join(", ")}) AS signature
    FROM ${db.table} FINAL ${prewhere(rows)} GROUP BY trace_id HAVING ${anyOf(tests.map(({ holds }) => holds))}`;
}
