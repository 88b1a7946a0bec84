/** The life of one background job, for every job adapter. */

import { attempt } from "../core/attempt.ts";
import { timestamp } from "../core/clock.ts";
import { parentIn, type Started, type TraceContext } from "../core/context/context.ts";
import type { Emitter } from "../core/records/records.ts";
import { emitIn, emitSpan, type Fields, type OpenSpan, runSpan } from "../core/context/span.ts";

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

/** Runs a job that begins and ends in one call, between its `job.start` and its `job.end`. */
export function runJob<T>(telemetry: Emitter<never>, span: OpenSpan, fields: JobFields, job: () => T): Started<T> {
  startJob(telemetry, span, fields);
  return runSpan(telemetry, span, { kind: "job.end", ...fields }, job);
}
