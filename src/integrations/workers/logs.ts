import { timestamp } from "../../core/clock.ts";
import { parentIn, type TraceContext } from "../../core/context/context.ts";
import { generateTraceId } from "../../core/context/ids.ts";
import { emitIn, type Fields } from "../../core/context/span.ts";
import { describeError } from "../../core/records/exception.ts";
import type { Emitter } from "../../core/records/records.ts";

/** Completes a `log` record, since a telemetry may be no more than an `emit`. */
export function emitLog(telemetry: Emitter<never>, context: TraceContext | undefined, record: Fields): void {
  const traceId = context?.traceId || generateTraceId();
  emitIn(telemetry, context, { ...record, traceId, parentSpanId: parentIn(context), timestamp: timestamp() });
}

/** Records an error that fails no span, as an error log. `origin` says where it surfaced. */
export function logFailure(
  telemetry: Emitter<never>,
  context: TraceContext | undefined,
  error: unknown,
  origin: string,
): void {
  const exception = describeError(error);
  emitLog(telemetry, context, {
    kind: "log",
    level: "error",
    // The error's own message is in `exception`, where `errorDetail: false` can drop it.
    message: `${exception.name} in ${origin}`,
    error: exception.name,
    exception,
  });
}
