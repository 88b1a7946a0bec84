/** A trace in one line. */

import { isFailure } from "../core/records/is_failure.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { groupNameOf, routeOf } from "./names.ts";
import type { TraceRow } from "./query_types.ts";
import {
  compareText,
  durationOf,
  endOf,
  isJob,
  isoTime,
  isPending,
  isRequest,
  isSpan,
  startOf,
  waitOf,
} from "./record_fields.ts";
import type { Trace } from "./source.ts";
import { buildTree, type Tree } from "./trace_tree.ts";
import { isUnanswered } from "./unanswered.ts";

/** What a list is ordered by. */
export interface Extent {
  traceId: string;
  start: number;
  end: number;
}

/** Whether a record makes its trace worth listing. A lone log line or metric does not. */
export function isListed(record: TelemetryRecord): boolean {
  return isSpan(record) || isFailure(record) || isPending(record);
}

export function extentOf({ traceId, events }: Trace): Extent {
  let start = Infinity;
  let end = 0;
  for (const event of events) {
    const time = endOf(event);
    if (!time) continue;
    start = Math.min(start, startOf(event, time));
    end = Math.max(end, time);
  }
  return { traceId, start: Math.min(start, end), end };
}

/** The trace that started last comes first, and of those the one that ended last. */
export function compareRows(a: Extent, b: Extent): number {
  return b.start - a.start || b.end - a.end || compareText(b.traceId, a.traceId);
}

export function rowOf(trace: Trace, { roots, nodes }: Tree = buildTree(trace.events)): TraceRow {
  const { traceId, events } = trace;
  const { start, end } = extentOf(trace);
  const first = roots.find(({ event }) => isSpan(event) || isJob(event) || isPending(event)) ??
    roots.find(({ event }) => isFailure(event)) ?? roots[0];
  // A request that killed its process is never written, and the crash names it.
  const witness = !events.some(isRequest) && roots.map(({ event }) => routeOf(event)).find(Boolean);
  const longest = events.reduce((most, event) => Math.max(most, durationOf(event), waitOf(event)), 0);
  // Timestamps are rounded, so a span that covers the whole trace knows its length better.
  const duration = end - start < longest + 2 ? longest : end - start;
  return {
    traceId,
    name: witness || groupNameOf(first.event),
    start: isoTime(start),
    duration_ms: duration,
    failed: events.some(isFailure),
    events: events.length,
    ...nodes.some(isUnanswered) && { hung: true },
  };
}
