/** The life of one outbound call, for every client adapter. */

import { attempt } from "../../core/attempt.ts";
import { checkTypes } from "../../core/check_option.ts";
import { currentContext, type Started, type TraceContext } from "../../core/context/context.ts";
import { type Fields, type OpenSpan, openSpan, runSpan } from "../../core/context/span.ts";
import { type AdapterOptions, checkAdapterOptions, isTracing } from "../adapter.ts";

/** The options that every client adapter takes. */
export interface OutboundOptions<E> extends AdapterOptions<E> {
  /** Wins over the active context when it returns one. */
  getTraceContext?: () => TraceContext | undefined;
}

export function checkOutboundOptions(options: OutboundOptions<never>): void {
  checkAdapterOptions(options);
  checkTypes(options, "function", "getTraceContext");
}

/** Begins a call's span, under the context that the options give or else the active one. */
export function beginCall({ getTraceContext }: OutboundOptions<never>): OpenSpan {
  const given = getTraceContext && attempt(getTraceContext);
  return openSpan(given?.traceId ? given : currentContext());
}

/** Runs `call` as a span and emits `record` with its outcome. `call` is given the context to propagate, if traced. */
export function traceCall<T>(
  options: OutboundOptions<never>,
  record: Fields,
  call: (context?: TraceContext) => T,
): T | Started<T> {
  if (!isTracing(options)) return call();
  const span = beginCall(options);
  return runSpan(options.telemetry, span, record, () => call(span.context));
}
