/**
 * With `OTEL_DENO=true`, as on Deno Deploy, Deno traces each request itself, and adds a `traceparent` of its own to each
 * `fetch`. The next service accepts the two headers only if they name one trace.
 */

import { attempt } from "../core/attempt.ts";
import type { TraceContext } from "../core/context/context.ts";
import { areValidIds } from "../core/context/ids.ts";

interface OtelContext {
  getValue(key: symbol): { spanContext(): { traceId: string; spanId: string } } | undefined;
  setValue(key: symbol, span: object): OtelContext;
}

interface ContextManager {
  active(): OtelContext;
  with<T>(context: OtelContext, fn: () => T): T;
}

interface Host {
  Deno?: { telemetry?: { contextManager: ContextManager } };
  [otelApi: symbol]: unknown;
}

const OTEL_API = /* @__PURE__ */ Symbol.for("opentelemetry.js.api.1");
const SPAN = /* @__PURE__ */ Symbol.for("OpenTelemetry Context Key SPAN");

/** Deno registers the API only when its tracing is on. */
function denoContexts(): ContextManager | undefined {
  const host = globalThis as unknown as Host;
  return host[OTEL_API] ? host.Deno?.telemetry?.contextManager : undefined;
}

/** The trace that Deno's own tracing has the running code in. */
export function denoTraceId(): string | undefined {
  const contexts = denoContexts();
  const span = contexts && attempt(() => contexts.active().getValue(SPAN)?.spanContext());
  return span && areValidIds(span.traceId, span.spanId) ? span.traceId : undefined;
}

/** Runs `send` so that the header which Deno adds names the trace of `context`. Mostly it does so anyway. */
export function inSameTraceAsDeno<T>({ traceId, parentSpanId: spanId, traceFlags }: TraceContext, send: () => T): T {
  const contexts = denoContexts();
  if (!contexts || denoTraceId() === traceId || !areValidIds(traceId, spanId)) return send();
  const span = { spanContext: () => ({ traceId, spanId, traceFlags: parseInt(traceFlags ?? "01", 16) }) };
  return contexts.with(contexts.active().setValue(SPAN, span), send);
}
