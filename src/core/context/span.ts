/** The life of one span: open it, run work in it, close it. Everything that is timed goes through here. */

import { attempt } from "../attempt.ts";
import { elapsedSince, timestamp } from "../clock.ts";
import { enterContext, parentIn, type Started, type TraceContext } from "./context.ts";
import { describeError } from "../records/exception.ts";
import { globalState } from "../global_state.ts";
import { generateSpanId, generateTraceId } from "./ids.ts";
import type { Emitter } from "../records/records.ts";

/** A span that has begun. */
export interface OpenSpan {
  /** The context of the work inside the span. Its `parentSpanId` is this span's own id. */
  context: TraceContext;
  parentSpanId: string | undefined;
  /** A reading of `performance.now()`. */
  startedAt: number;
  /** The timestamp of work that ended before its record could be written. */
  endedAt?: string;
}

/** A record that is being put together. */
export type Fields = { kind: string } & Record<string, unknown>;

/** Begins a span under `parent`, or on a fresh trace. */
export function openSpan(parent: Partial<TraceContext> | undefined, spanId: string = generateSpanId()): OpenSpan {
  const context: TraceContext = {
    traceId: parent?.traceId || generateTraceId(),
    parentSpanId: spanId,
    traceFlags: parent?.traceFlags ?? "01",
  };
  if (parent?.traceState) context.traceState = parent.traceState;
  if (parent?.baggage) context.baggage = parent.baggage;
  return { context, parentSpanId: parentIn(parent), startedAt: performance.now() };
}

/** Hands a complete record to `emit`, whose sinks are told that the work ran in `context`. It never throws. */
export function emitIn(telemetry: Emitter<never>, context: TraceContext | undefined, record: Fields): void {
  // Passing the context aside is far cheaper than entering it again.
  const state = globalState();
  state.emitting = context;
  try {
    const result: unknown = telemetry.emit(record as never);
    if (result instanceof Promise) result.catch(() => {});
  } catch {
    // A user's own `emit` may throw. The host must not notice.
  }
  state.emitting = undefined;
}

/** Adds the span's ids and the time to `record`, and emits it. */
export function emitSpan(telemetry: Emitter<never>, span: OpenSpan, record: Fields): void {
  record.traceId = span.context.traceId;
  record.spanId = span.context.parentSpanId;
  if (span.parentSpanId) record.parentSpanId = span.parentSpanId;
  record.timestamp = span.endedAt ?? timestamp();
  emitIn(telemetry, span.context, record);
}

/** Ends a span: adds its duration to `record`, and emits it. */
export function closeSpan(telemetry: Emitter<never>, span: OpenSpan, record: Fields): void {
  record.duration_ms = elapsedSince(span.startedAt);
  emitSpan(telemetry, span, record);
}

/** Marks a record as failed by `thrown`. */
export function markFailed(record: Fields, thrown: unknown): void {
  const exception = describeError(thrown);
  record.status = "error";
  record.error = exception.name;
  record.exception = exception;
}

/**
 * Runs `fn` in a context, and tells how it ended: at once if it is synchronous, else when its promise settles.
 * Returns what `onValue` makes of the result, or rethrows the same error. Neither callback may throw.
 */
export function observe<T>(
  context: TraceContext | undefined,
  fn: () => T,
  onValue: (value: Awaited<T>) => Awaited<T>,
  onError: (error: unknown) => void,
): Started<T> {
  const rethrow = (error: unknown): never => {
    onError(error);
    throw error;
  };
  let result: unknown;
  try {
    result = enterContext(context, fn);
  } catch (error) {
    rethrow(error);
  }
  // The derived promise is returned, so that a rejection which the host ignores still counts as unhandled.
  return (result instanceof Promise ? result.then(onValue, rethrow) : onValue(result as Awaited<T>)) as Started<T>;
}

/** A generator's work happens as it is iterated, so each step runs in `context`. The generator stays the same object. */
function watchGenerator(
  generator: AsyncGenerator,
  context: TraceContext,
  onDone: () => void,
  onError: (error: unknown) => void,
): void {
  for (const name of ["next", "return", "throw"] as const) {
    const step = generator[name];
    const value = (input: unknown): unknown =>
      observe(context, () => step.call(generator, input), (result) => {
        if (result.done) onDone();
        return result;
      }, onError);
    Object.defineProperty(generator, name, { value, configurable: true, writable: true });
  }
}

/** Runs `fn` in a span, and closes the span as `record` with the `status` that `fn` earned. */
export function runSpan<T>(telemetry: Emitter<never>, span: OpenSpan, record: Fields, fn: () => T): Started<T> {
  let isOpen = true;
  const succeed = (): void => {
    if (!isOpen) return;
    isOpen = false;
    record.status = "success";
    closeSpan(telemetry, span, record);
  };
  const fail = (error: unknown): void => {
    if (!isOpen) return;
    isOpen = false;
    markFailed(record, error);
    closeSpan(telemetry, span, record);
  };
  return observe(span.context, fn, (value) => {
    const isWatched = typeof value === "object" && value !== null && attempt(() => {
      if ((value as { [Symbol.toStringTag]?: string } | null)?.[Symbol.toStringTag] !== "AsyncGenerator") return false;
      watchGenerator(value as unknown as AsyncGenerator, span.context, succeed, fail);
      return true;
    });
    if (!isWatched) succeed();
    return value;
  }, fail);
}
