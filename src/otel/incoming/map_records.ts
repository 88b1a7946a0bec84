/** Maps spans among the records around them, so that work which two layers traced counts once. */

import { causeChain } from "../../core/records/causes.ts";
import type { ExceptionInfo, TelemetryRecord } from "../../core/records/records.ts";
import { mapSpan } from "./map_span.ts";

/** No real chain of spans between two records of the same work is longer. */
const MAX_DISTANCE = 16;

function isSameWork(outer: TelemetryRecord, inner: TelemetryRecord): boolean {
  if (outer.kind !== inner.kind || outer.app !== inner.app) return false;
  if (inner.kind === "http.request") {
    return outer.method === inner.method && (outer.path === inner.path || !outer.route || outer.route === inner.route);
  }
  if (inner.kind === "db.query") return inner.operation !== "connect";
  return inner.kind === "llm.call" || inner.kind === "external.call" && outer.operation === inner.operation;
}

function isSameError({ exception, errorCode }: TelemetryRecord, thrown: ExceptionInfo): boolean {
  const isStandIn = !exception?.message || String(exception.message).endsWith(`(code: ${errorCode})`);
  // An ORM wraps its driver's error in one of its own.
  return causeChain(thrown).some(({ code, message }) =>
    isStandIn ? !!errorCode && String(code) === errorCode : exception.message === message
  );
}

/**
 * Gives each record as {@link mapSpan} does, in the same order, or the very list if it has no such span. Where one
 * lies within another of the same work, as an ORM's query and its driver's do, one of them stays a plain span.
 */
export function mapRecords(records: TelemetryRecord[]): TelemetryRecord[] {
  if (!records.some((record) => record.kind === "span" && record.attrs)) return records;
  const mapped = records.map(mapSpan);
  const isMapped = (at: number): boolean => mapped[at] !== records[at];
  if (!mapped.some((_, at) => isMapped(at))) return records;

  const places = new Map<unknown, number>();
  mapped.forEach(({ spanId, duration_ms }, at) => spanId && duration_ms !== undefined && places.set(spanId, at));

  /** The nearest ancestor that is no plain span. */
  function outerOf(at: number): number | undefined {
    let outer = places.get(mapped[at].parentSpanId);
    for (let distance = 0; outer !== undefined && mapped[outer].kind === "span"; distance++) {
      outer = distance < MAX_DISTANCE ? places.get(mapped[outer].parentSpanId) : undefined;
    }
    return outer === at || outer !== undefined && mapped[outer].traceId !== mapped[at].traceId ? undefined : outer;
  }

  /** A driver's span may have no stack, while the span of the handler that the error went on to has the error itself. */
  function completeException(query: TelemetryRecord): void {
    let above = query;
    for (let distance = 0; distance < MAX_DISTANCE && places.has(above.parentSpanId); distance++) {
      above = mapped[places.get(above.parentSpanId)!];
      const { exception } = above;
      if (!exception?.stack || !isSameError(query, exception)) continue;
      query.exception = exception;
      query.error = exception.name;
      return;
    }
  }

  mapped.forEach((record, at) => {
    const lacksStack = record.kind === "db.query" && record.status === "error" && !record.exception?.stack;
    if (lacksStack && isMapped(at)) completeException(record);
  });

  const repeats = new Set<number>();
  mapped.forEach((inner, at) => {
    const outer = inner.kind === "span" || inner.kind === "log" ? undefined : outerOf(at);
    if (outer === undefined || !isSameWork(mapped[outer], inner)) return;
    // Our own record counts. Of two spans the inner one knows more, unless only the outer has the route.
    const isInnerKept = isMapped(outer) && (!isMapped(at) || !!inner.route || !mapped[outer].route);
    repeats.add(isInnerKept ? outer : at);
  });
  return mapped.map((record, at) => repeats.has(at) ? records[at] : record);
}
