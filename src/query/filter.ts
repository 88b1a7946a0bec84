/** Checks the user's filters, and applies them to records and traces. */

import { patternOf } from "../core/records/grouping.ts";
import { isFailure } from "../core/records/is_failure.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { storedRecord } from "./bridged_spans.ts";
import { routeName } from "./names.ts";
import { QueryError } from "./query_error.ts";
import type { SearchOptions } from "./query_types.ts";
import { durationOf, endOf, isObject, isPending, isRequest, isSpan, textOf } from "./record_fields.ts";
import { quote } from "./wording.ts";

/** Filters in one form each. Times are epoch milliseconds, and both ends are included. */
export interface Filter {
  since?: number;
  until?: number;
  errors?: boolean;
  slowerThan?: number;
  route?: string;
  kind?: string;
  app?: string;
  session?: string;
  entities?: [key: string, value: string][];
  /** In lower case. */
  text?: string;
  /** No filter: a source sets it when it has to look into spans from `registerOtel` for the others. */
  hasBridgedSpans?: boolean;
}

export type Condition = (record: TelemetryRecord) => boolean;

const UNIT_MS: Record<string, number> = { ms: 1, s: 1e3, m: 6e4, min: 6e4, h: 36e5, d: 864e5, w: 6048e5 };
const AMOUNT = /^(\d+(?:\.\d+)?) ?(ms|s|m|min|h|d|w)?$/;
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;
/** Deeper than any record that this package writes. */
const MAX_SEARCH_DEPTH = 20;

function refuse(name: string, value: unknown, expected: string): never {
  throw new QueryError("usage", `"${name}" must be ${expected}, not ${quote(textOf(value) || typeof value)}.`);
}

function parseDuration(value: number | string): number {
  const [, amount, unit = "ms"] = AMOUNT.exec(textOf(value).trim()) ?? [];
  return amount ? Number(amount) * UNIT_MS[unit] : refuse("slower-than", value, "a time such as 200ms or 1.5s");
}

function parseMoment(name: string, value: string | number | Date): number {
  if (typeof value !== "string" && Number.isFinite(Number(value))) return Number(value);
  const text = textOf(value).trim();
  const [, amount, unit] = AMOUNT.exec(text) ?? [];
  if (unit) return Date.now() - Number(amount) * UNIT_MS[unit];
  // Answers show UTC, so a time that is copied from one has to mean UTC too.
  const [, day, time = "00:00", zone = "Z"] = ISO_DATE.exec(text) ?? [];
  const moment = Date.parse(`${day}T${time}${zone.toUpperCase()}`);
  if (day && !Number.isNaN(moment) && new Date(day).toISOString().startsWith(day)) return moment;
  return refuse(name, value, "an age such as 15m, 2h or 7d, or a date such as 2026-03-01T14:30");
}

function parseEntities(entity: NonNullable<SearchOptions["entity"]>): [string, string][] {
  if (isObject(entity)) return Object.entries(entity).map(([key, value]) => [key, textOf(value)]);
  return [entity].flat().map((pair) => {
    const [, key, value] = /^([^=]+)=(.+)$/s.exec(textOf(pair)) ?? refuse("entity", pair, "a pair such as userId=42");
    return [key, value];
  });
}

/** Refuses a wrong filter by name. */
export function parseFilter(options: SearchOptions): Filter {
  const { errors, slowerThan, since, until, entity, limit } = options;
  const filter: Filter = {};
  for (const name of ["route", "kind", "app", "session", "text"] as const) {
    const value = options[name];
    if (value !== undefined && typeof value !== "string") refuse(name, value, "a text");
    if (value) filter[name] = name === "text" ? value.toLowerCase() : value;
  }
  if (limit !== undefined && !(Number.isInteger(limit) && limit >= 1)) refuse("limit", limit, "a whole number from 1");
  if (errors) filter.errors = true;
  if (slowerThan !== undefined) filter.slowerThan = parseDuration(slowerThan);
  if (since !== undefined) filter.since = parseMoment("since", since);
  if (until !== undefined) filter.until = parseMoment("until", until);
  if (entity !== undefined) filter.entities = parseEntities(entity);
  return filter;
}

function isOnRoute(record: TelemetryRecord, route: string): boolean {
  if (!isRequest(record) && !isPending(record)) return false;
  const method = `${textOf(record.method)} `;
  const path = route.slice(0, method.length).toUpperCase() === method ? route.slice(method.length) : route;
  return path === record.path || path === patternOf(record) || route === routeName(record);
}

function holdsText(value: unknown, text: string, depth = 0): boolean {
  if (typeof value !== "object" || value === null) return textOf(value).toLowerCase().includes(text);
  return depth < MAX_SEARCH_DEPTH && Object.values(value).some((inner) => holdsText(inner, text, depth + 1));
}

/** One condition for each filter other than the times. */
export function conditionsOf(filter: Filter): Condition[] {
  const { errors, slowerThan, route, kind, app, session, entities = [], text } = filter;
  const conditions: Condition[] = [];
  if (errors) conditions.push(isFailure);
  if (slowerThan !== undefined) conditions.push((record) => isSpan(record) && durationOf(record) > slowerThan);
  if (route) conditions.push((record) => isOnRoute(record, route));
  if (kind) {
    conditions.push((record) =>
      record.kind === kind || record.kind.startsWith(`${kind}.`) || storedRecord(record).kind === kind
    );
  }
  if (app) conditions.push((record) => record.app === app);
  if (session) conditions.push((record) => record.sessionId === session);
  for (const [key, value] of entities) conditions.push((record) => textOf(record.entities?.[key]) === value);
  if (text) conditions.push((record) => holdsText(record, text));
  return conditions;
}

export function isInPeriod(record: TelemetryRecord, { since, until }: Filter): boolean {
  if (since === undefined && until === undefined) return true;
  const time = endOf(record);
  return time >= (since ?? -Infinity) && time <= (until ?? Infinity);
}

/** Whether one record meets every filter. */
export function recordMatcher(filter: Filter): Condition {
  const conditions = conditionsOf(filter);
  if (conditions.length === 0) return (record) => isInPeriod(record, filter);
  return (record) => isInPeriod(record, filter) && conditions.every((holds) => holds(record));
}

/** Whether each filter other than the times is met by one record or another. */
export function traceMatcher(filter: Filter): (events: TelemetryRecord[]) => boolean {
  const conditions = conditionsOf(filter);
  if (conditions.length === 0) return () => true;
  return (events) => conditions.every((holds) => events.some(holds));
}
