/** OpenTelemetry's `Tracer`. */

import { attempt } from "../core/attempt.ts";
import { type AdapterOptions, isTracing } from "../instrument/adapter.ts";
import { tracingState } from "../instrument/watcher.ts";
import type { OtelApi, OtelContext } from "./api_types.ts";
import type { ContextManager } from "./context_manager.ts";
import { fromOtelContext, isSuppressed } from "./convert_context.ts";
import { joinServedRequests } from "./served_requests.ts";
import { type SpanOptions, startSpan } from "./span.ts";

const NO_SPAN = { traceId: "00000000000000000000000000000000", spanId: "0000000000000000", traceFlags: 0 };

function isNextsOwn({ attributes }: SpanOptions): boolean {
  return !!attributes && ("next.span_type" in attributes || "next.span_category" in attributes);
}

export function createTracer(api: OtelApi, options: AdapterOptions<never>, contexts: ContextManager): object {
  const requests = joinServedRequests(() => api.trace.getSpan(contexts.active()));

  function startRecording(name: string, spanOptions: SpanOptions, context: OtelContext): object | undefined {
    if (!isTracing(options) || isSuppressed(context)) return undefined;
    // Under `instrument` a request to Next.js has its records already, which Next's own spans would double.
    if (isNextsOwn(spanOptions) && tracingState().watcher) return undefined;
    const parent = fromOtelContext(api, spanOptions.root ? api.trace.deleteSpan(context) : context);
    const span = startSpan(options.telemetry, name, spanOptions, requests.ownRequestOf(spanOptions, parent) ?? parent);
    requests.add(span, spanOptions, api.trace.getSpan(context));
    return span;
  }

  function start(name: string, spanOptions?: SpanOptions, context: OtelContext = contexts.active()): object {
    // A span that records nothing still passes its parent on.
    return attempt(() => startRecording(name, spanOptions ?? {}, context)) ??
      api.trace.wrapSpanContext(attempt(() => api.trace.getSpanContext(context)) ?? NO_SPAN);
  }

  return {
    startSpan: start,
    /** The function comes last, after the options and the context if there are any. */
    startActiveSpan(name: string, ...rest: unknown[]): unknown {
      const fn = rest.pop() as (span: unknown) => unknown;
      if (typeof fn !== "function") return undefined;
      const [spanOptions, given] = rest as [SpanOptions?, OtelContext?];
      const context = given ?? contexts.active();
      const span = start(name, spanOptions, context);
      return contexts.with(api.trace.setSpan(context, span), fn, undefined, span);
    },
  };
}
