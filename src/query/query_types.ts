/** What the query functions take and give. */

import type { TelemetryRecord } from "../core/records/records.ts";

/**
 * Narrows an answer. `since` and `until` always pick records. The others pick records in a search, and elsewhere whole
 * traces: those in which each filter is met by some record.
 */
export interface Filters {
  /** Only failures. */
  errors?: boolean;
  /** Only work that took longer: milliseconds, or a text such as `"200ms"` or `"1.5s"`. */
  slowerThan?: number | string;
  /** From this moment on: an age such as `"15m"`, an ISO 8601 date, a `Date` or epoch milliseconds. */
  since?: string | number | Date;
  /** Up to this moment, in the same forms as `since`. */
  until?: string | number | Date;
  /** A request's route or path, with or without its method: `"/orders/:id"`, `"POST /checkout"`. */
  route?: string;
  /** A record's kind, such as `"db.query"`, or its first part, such as `"job"`. */
  kind?: string;
  /** A service's name. */
  app?: string;
  /** `"userId=42"`, a list of such texts, or an object of keys and values. */
  entity?: string | readonly string[] | Record<string, string>;
  /** A browser visit's id. Lists then start with the oldest, to show the visit in order. */
  session?: string;
  /** The most items to list. */
  limit?: number;
}

/** Where to read, and what to pick. */
export interface QueryOptions extends Filters {
  /** Files, directories, `"-"` for standard input, or one ClickHouse URL. By default the log directory. */
  from?: string | readonly string[];
  /** With a ClickHouse URL, the table as `name` or `database.name`. By default `agent_telemetry`. */
  table?: string;
}

/** The options of `getTrace`. Filters apply to `"last"` alone. */
export interface GetTraceOptions extends QueryOptions {
  /** A trace id, the start of one, or `"last"` (the default) for the trace that started last. */
  traceId?: string;
}

/** The options of `searchEvents`. */
export interface SearchOptions extends QueryOptions {
  /** What one of a record's values has to contain, in any letter case. Without it, the filters alone decide. */
  text?: string;
}

/** The rule that raised a finding. The list may grow. */
export type FindingType =
  | "crash"
  | "hung"
  | "blocked"
  | "rejected"
  | "not_found"
  | "failure"
  | "job_failed"
  | "job_stuck"
  | "browser_error"
  | "retry"
  | "n+1"
  | "slow"
  | "web_vital"
  | "diagnostic";

/**
 * Whether a finding is still there. The boundary is the newest mark, or the newest start of the finding's app if that is
 * later.
 *
 * - `open`: seen since the boundary, or the log has no boundary.
 * - `gone`: seen only before it, and its route or job has run since without it.
 * - `untried`: seen only before it, and nothing has run since that could show it.
 */
export type FindingState = "open" | "gone" | "untried";

/** One thing that is wrong. */
export interface Finding {
  /** The rule that raised it. */
  type: FindingType;
  /** The culprit, its source line where known, and the route that it hurts, on one line. */
  title: string;
  /** How often it happened. */
  count: number;
  /** A trace that shows it. */
  traceId: string;
  /** The line of the app's source, such as `src/users.ts:41:9`, where it is known. */
  site?: string;
  /** Whether it is still there. Every answer has it. */
  state?: FindingState;
}

/** The requests to one route. */
export interface RouteStats {
  /** The method and the pattern, such as `GET /orders/:id`. */
  name: string;
  /** How many requests there were. */
  count: number;
  /** How many of them failed. */
  errors: number;
  /** The median time in milliseconds. A stream counts with the time to its first chunk. */
  p50: number;
  /** The 95th percentile of the same times. */
  p95: number;
}

/** The answer of `summary`. */
export interface Summary {
  /** How many records were selected. */
  events: number;
  /** How many of their traces have a span or a failure. */
  traces: number;
  /** How many lines held no record. */
  skippedLines: number;
  /** What is wrong: the open findings, then the untried and the gone, each worst first. */
  findings: Finding[];
  /** The routes, those with the most errors and then the busiest first. */
  routes: RouteStats[];
}

/** The requests to one route on one side of the boundary. */
export interface RouteSide {
  /** How many requests there were. */
  count: number;
  /** How many of them failed. */
  errors: number;
  /** The 95th percentile of their times, in milliseconds. */
  p95: number;
  /** The most queries that one of the newest 20 ran. */
  queries: number;
}

/** A route whose failures, p95 or queries a request changed at the boundary. */
export interface RouteChange {
  /** The method and the pattern, such as `GET /orders/:id`. */
  name: string;
  /** The service's name. */
  app?: string;
  /** Between the last two starts or marks that have requests to it between them. */
  before: RouteSide;
  /** Since the boundary. */
  after: RouteSide;
}

/** The answer of `diff`. */
export interface Comparison {
  /** The newest `mark` or `process.start` record, or `null` when the log has none. */
  boundary: TelemetryRecord | null;
  /** The findings that were seen only since the boundary. */
  new: Finding[];
  /** Those seen only before it, whose route or job has run since. */
  gone: Finding[];
  /** Those seen only before it, which nothing since could have shown. */
  untried: Finding[];
  /** Those seen on both sides. */
  still: Finding[];
  /** The routes that changed. */
  routes: RouteChange[];
}

/** One trace in a list. */
export interface TraceRow {
  /** The trace's id. */
  traceId: string;
  /** What its first root did, such as `POST /checkout`. */
  name: string;
  /** When it began, in ISO 8601. */
  start: string;
  /** The time from its start to its last record. */
  duration_ms: number;
  /** Whether any of its records is a failure. */
  failed: boolean;
  /** How many records it has. */
  events: number;
  /** Set when one of its requests was pending and has got no answer. */
  hung?: true;
}

/** The answer of `traces`. */
export interface TraceList {
  /** How many traces match, listed or not. */
  total: number;
  /** The newest first; with `session`, the oldest first. */
  traces: TraceRow[];
}

/** A record, and what happened within it. */
export interface TraceNode {
  /** The record. A job's start and end are one node, which has the end once there is one. */
  event: TelemetryRecord;
  /** In the order in which they began. */
  children: TraceNode[];
}

/** The answer of `trace`. */
export interface TraceTree {
  /** The trace's whole id. */
  traceId: string;
  /** The time from its start to its last record. */
  duration_ms: number;
  /** Whether any of its records is a failure. */
  failed: boolean;
  /** The records without a parent in the log. */
  roots: TraceNode[];
  /** Missing parents, loops and clock skew. */
  warnings: string[];
}

/** Failures with one root cause. */
export interface ErrorGroup {
  /** The cause, its source line where known, and the route that it hurts, on one line. */
  title: string;
  /** How often it happened. */
  count: number;
  /** When it first happened, in ISO 8601. */
  first: string;
  /** When it last happened, in ISO 8601. */
  last: string;
  /** A trace that shows it. */
  traceId: string;
}

/** The answer of `errors`. */
export interface ErrorList {
  /** The most frequent first. */
  groups: ErrorGroup[];
}

/** The answer of `search`. */
export interface SearchResult {
  /** How many records match, listed or not. */
  total: number;
  /** The newest matches (with `session`, the oldest), in order of time. */
  events: TelemetryRecord[];
}
