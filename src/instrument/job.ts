/** The life of one background job, for every job adapter. */

import { attempt } from "../core/attempt.ts";
import { timestamp } from "../core/clock.ts";
import { parentIn, type Started, type TraceContext } from "../core/context/context.ts";
import type { Emitter } from "../core/records/records.ts";
import { closeSpan, emitIn, emitSpan, type Fields, markFailed, observe, type OpenSpan } from "../core/context/span.ts";

/** What a job's start and end have in common, beside their ids: `functionId`, and perhaps `runId` or `entities`. */
export type JobFields = { functionId: string } & Record<string, unknown>;

/** The context in a payload's `_trace`, which anyone may have written. Fields of the wrong type are left out. */
export function contextInPayload(payload: unknown): Partial<TraceContext> | undefined {
  return attempt(() => {
    const { traceId, parentSpanId, traceFlags, traceState, baggage } = (payload as { _trace: TraceContext })._trace;
    if (typeof traceId !== "string" || !traceId) return undefined;
    const context: Partial<TraceContext> = { traceId };
    if (typeof parentSpanId === "string") context.parentSpanId = parentSpanId;
    if (typeof traceFlags === "string") context.traceFlags = traceFlags;
    if (typeof traceState === "string") context.traceState = traceState;
    if (baggage?.constructor === Object) context.baggage = baggage;
    return context;
  });
}

/** Emits `job.dispatch` under the sender's span. */
export function dispatchJob(
  telemetry: Emitter<never>,
  sender: TraceContext,
  fields: { eventName: string } & Record<string, unknown>,
): void {
  const record: Fields = { kind: "job.dispatch", traceId: sender.traceId, ...fields, timestamp: timestamp() };
  const parentSpanId = parentIn(sender);
  if (parentSpanId) record.parentSpanId = parentSpanId;
  emitIn(telemetry, sender, record);
}

export function startJob(telemetry: Emitter<never>, span: OpenSpan, fields: JobFields): void {
  emitSpan(telemetry, span, { kind: "job.start", ...fields });
}

/** Tells that a job will do nothing until `dueAt`, in milliseconds since 1970, so that it is not taken for stuck. */
export function noteWait(telemetry: Emitter<never>, job: OpenSpan, stepId: string, dueAt: number): void {
  const { traceId, parentSpanId } = job.context;
  const attrs = { waitsUntil: new Date(dueAt).toISOString() };
  const record = { kind: "log", traceId, parentSpanId, level: "info", message: `waits: ${stepId}`, attrs };
  emitIn(telemetry, job.context, { ...record, timestamp: timestamp() });
}

/**
 * Runs a job that begins and ends in one call, between its `job.start` and its `job.end`. `outcome` may give fields
 * for the end of a job that did not throw, such as another `status`.
 */
export function runJob<T>(
  telemetry: Emitter<never>,
  span: OpenSpan,
  fields: JobFields,
  job: () => T,
  outcome?: () => object | undefined,
): Started<T> {
  startJob(telemetry, span, fields);
  const record: Fields = { kind: "job.end", ...fields };
  return observe(span.context, job, (result) => {
    closeSpan(telemetry, span, Object.assign(record, { status: "success" }, outcome?.()));
    return result;
  }, (error) => {
    markFailed(record, error);
    closeSpan(telemetry, span, record);
  });
}
