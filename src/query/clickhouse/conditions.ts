/** The filters of `../filter.ts` as SQL. */

import { attempt } from "../../core/attempt.ts";
import { entityItem, NS_PER_MS, secondOf } from "../../clickhouse/table.ts";
import type { Filter } from "../filter.ts";
import { UNMATCHED_ROUTE } from "../names.ts";
import { isBridgedKind, isBridgedOnRoute } from "./bridged_rows.ts";
import { allOf, anyOf, sqlInteger, sqlText } from "./sql_values.ts";
import { holdsText, mayHoldText } from "./text_pattern.ts";

export const IS_REQUEST = "kind = 'http.request'";

/** Each end is said three times: for the partitions, for the index, and to the millisecond. */
function bound(comparison: ">=" | "<=", timeMs: number): string[] {
  const second = `toDateTime(${secondOf(timeMs)}, 'UTC')`;
  return [
    `time ${comparison} ${second}`,
    `toStartOfHour(time) ${comparison} toStartOfHour(${second})`,
    `time_ms ${comparison} ${sqlInteger(timeMs)}`,
  ];
}

export function inPeriod({ since, until }: Filter): string {
  return allOf([
    ...since === undefined ? [] : bound(">=", Math.ceil(since)),
    ...until === undefined ? [] : bound("<=", Math.floor(until)),
  ]);
}

function onRoute(route: string): string {
  const hasPath = (path: string): string => `(path = ${sqlText(path)} OR route = ${sqlText(path)})`;
  const ways = [hasPath(route)];
  const [, method, path] = /^([^ ]*) (.*)$/s.exec(route) ?? [];
  if (path) ways.push(`method = ${sqlText(method.toUpperCase())} AND ${hasPath(path)}`);
  // Answers show an odd pattern in quotes, and it may be copied from there.
  const unquoted = path?.startsWith('"') && attempt(() => JSON.parse(path));
  if (unquoted) ways.push(`method = ${sqlText(method)} AND route = ${sqlText(unquoted)} AND NOT unmatched`);
  if (route === UNMATCHED_ROUTE) ways.push("unmatched");
  return allOf(["kind IN ('http.request', 'http.pending')", anyOf(ways)]);
}

function hasEntity([key, value]: [string, string]): string {
  const item = sqlText(entityItem(key, value));
  return value ? `has(entities, ${item})` : `NOT arrayExists(item -> startsWith(item, ${item}), entities)`;
}

/** One condition on a row for each filter other than the times. */
export function conditionsOf(filter: Filter): string[] {
  const { errors, slowerThan, route, kind, app, session, entities = [], text } = filter;
  const conditions = entities.map(hasEntity);
  if (errors) conditions.push("failed = 1");
  if (slowerThan !== undefined) conditions.push(`duration_ns > ${sqlInteger(Math.round(slowerThan * NS_PER_MS))}`);
  const orBridged = (own: string, bridged: string): string => filter.hasBridgedSpans ? anyOf([own, bridged]) : own;
  if (route) conditions.push(orBridged(onRoute(route), isBridgedOnRoute(route)));
  if (kind) {
    conditions.push(
      orBridged(`(kind = ${sqlText(kind)} OR startsWith(kind, ${sqlText(`${kind}.`)}))`, isBridgedKind(kind)),
    );
  }
  if (app) conditions.push(`app = ${sqlText(app)}`);
  if (session) conditions.push(`session_id = ${sqlText(session)}`);
  if (text) conditions.push(holdsText(text));
  return conditions;
}

/**
 * Conditions that are tested before the other columns are read. A row's copies are alike, so they may also come before
 * `FINAL`. Debian's server can do both only in a query that aggregates: one that lists rows uses `DISTINCT` instead.
 */
export function prewhere(conditions: string[]): string {
  const real = conditions.filter((condition) => condition !== "1");
  return real.length > 0 ? `PREWHERE ${allOf(real)}` : "";
}

/** The clauses that pick the rows which meet every filter, and `more`. */
export function matchingRows(filter: Filter, ...more: string[]): string {
  const { text, ...others } = filter;
  const quick = [inPeriod(filter), ...conditionsOf(others), ...more];
  return text ? `${prewhere([...quick, mayHoldText(text)])} WHERE ${holdsText(text)}` : prewhere(quick);
}
