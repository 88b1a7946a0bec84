/**
 * The seam between the answers and the place where records are kept. A source selects and counts. Trees, findings and
 * text are made above it, once, so that every source gives the same answers.
 */

import type { TelemetryRecord } from "../core/records/records.ts";
import type { Filter } from "./filter.ts";
import type { History } from "./history.ts";
import type { RouteStats, SearchResult, TraceList } from "./query_types.ts";
import type { RunTable } from "./runs.ts";

/**
 * The records of one trace. Their order matters only within one millisecond, where it has to be the order in which
 * they were written: nothing else tells which of two log lines came first.
 */
export interface Trace {
  traceId: string;
  events: TelemetryRecord[];
  /** Set when the trace is too large to hold, and these are only some of its records. */
  isPartial?: boolean;
  /** In a sample, how many traces like it this one is counted for. By default 1. */
  standsFor?: number;
}

/** The exact counts of what a filter selects. */
export interface Survey {
  events: number;
  /** Traces with a span or a failure. */
  traces: number;
  failedTraces: number;
  skippedLines: number;
  /** In any order. */
  routes: RouteStats[];
  /** The times of the oldest and the newest record from `since` to `until`, whatever the other filters say. */
  oldest: number;
  newest: number;
  /** These two also go by `since` and `until` alone. */
  history: History;
  runs: RunTable;
}

/** A kind of trace that a rule has to see: one with a record that meets everything that is set here. */
export interface Need {
  kind?: string;
  failed?: boolean;
  /** A request whose client waited longer. */
  latencyOver?: number;
  /** The name of a metric, and the value from which it counts as another outcome. */
  metric?: { name: string; poorOver: number };
  /** A request that no route answered, but for those whose path in lower case matches this pattern. */
  unmatchedBut?: string;
  /** How many such records the trace has to have. By default one. */
  atLeast?: number;
  /** The start of a job that has no end, and lies this many milliseconds before the newest record. */
  unendedFor?: number;
}

/** How many of a route's newest requests on each side of the boundary `visitNewest` is sure to see. */
export const NEWEST_REQUESTS = 20;

export interface SurveyPlan {
  /** Is called before the first visit, and gives the traces that `visit` has to see. It may be shown others too. */
  prepare(history: History): Need[];
  /** Leaves `runs` empty, which spares a database a pass over its records. */
  skipsRuns?: boolean;
  /** Is shown the traces of the newest requests to each route that ran on both sides, whatever the filters say. */
  visitNewest?: (trace: Trace) => void;
}

export interface Source {
  /** What a reader should know about the answers so far: a file without records, findings from a selection only. */
  notes: string[];
  /** The files and folders that it reads, beside which the project's sources are looked for. */
  places?(): string[];
  /** Counts, and shows `visit` the selected traces. */
  survey(filter: Filter, visit: (trace: Trace) => void, plan: SurveyPlan): Promise<Survey>;
  /** The first rows in the order of `compareRows`; with `oldestFirst`, in the opposite order. */
  listTraces(filter: Filter, limit: number, oldestFirst: boolean): Promise<TraceList>;
  /** The trace with this id, or else a few whose ids start with it. */
  findTraces(prefix: string): Promise<Trace[]>;
  /** The whole of the trace that `listTraces` puts first. */
  lastTrace(filter: Filter): Promise<Trace | undefined>;
  /** The last matches (with `oldestFirst`, the first), ordered by time, then trace id, then as they were written. */
  search(filter: Filter, limit: number, oldestFirst: boolean): Promise<SearchResult>;
  /** Every matching record, in batches. */
  records(filter: Filter): AsyncIterable<TelemetryRecord[]>;
  /** Matching records that arrive after `onReady` was called, until the reader stops. */
  follow(filter: Filter, onReady: () => void): AsyncIterable<TelemetryRecord[]>;
  /** A text that changes when the records do, from a source that can tell for less than the cost of a search. */
  revision?(): Promise<string>;
}

export interface SourceOptions {
  from?: string | readonly string[];
  table?: string;
  /** Told how much of a pass over the source is done, from 0 to 1. */
  onProgress?: (fraction: number) => void;
}
