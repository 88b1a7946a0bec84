/** Between OpenTelemetry's context and ours. */

import type { TraceContext } from "../core/context/context.ts";
import { knownFlags } from "../propagation/traceparent.ts";
import type { OtelApi, OtelContext, OtelSpanContext } from "./api_types.ts";

/** The key under which OpenTelemetry's exporters and instrumentations ask not to be traced. */
const SUPPRESS_TRACING = /* @__PURE__ */ Symbol.for("OpenTelemetry SDK Context Key SUPPRESS_TRACING");

export const isSuppressed = (context: OtelContext): boolean => context.getValue(SUPPRESS_TRACING) === true;
export const suppress = (context: OtelContext): OtelContext => context.setValue(SUPPRESS_TRACING, true);

interface TraceState {
  get(key: string): string | undefined;
  set(key: string, value: string): TraceState;
  unset(key: string): TraceState;
  serialize(): string;
}

/** The API's own `TraceState` would drop a header of more than 512 characters on its way through. */
function traceStateOf(members: string[]): TraceState {
  const without = (key: string): string[] => members.filter((member) => !member.startsWith(`${key}=`));
  return {
    get: (key) => members.find((member) => member.startsWith(`${key}=`))?.slice(key.length + 1),
    set: (key, value) => traceStateOf([`${key}=${value}`, ...without(key)]),
    unset: (key) => traceStateOf(without(key)),
    serialize: () => members.join(),
  };
}

/** The span that new work in `context` hangs under. */
export function toSpanContext({ traceId, parentSpanId, traceFlags, traceState }: TraceContext): OtelSpanContext {
  const spanContext: OtelSpanContext = { traceId, spanId: parentSpanId, traceFlags: Number(knownFlags(traceFlags)) };
  if (typeof traceState === "string") spanContext.traceState = traceStateOf(traceState.split(","));
  return spanContext;
}

/** `context` with exactly this baggage. */
export function withOtelBaggage(api: OtelApi, context: OtelContext, baggage: TraceContext["baggage"]): OtelContext {
  if (!baggage) return api.propagation.deleteBaggage(context);
  const entries = Object.entries(baggage).map(([key, value]) => [key, { value }]);
  return api.propagation.setBaggage(context, api.propagation.createBaggage(Object.fromEntries(entries)));
}

/** The span and the baggage in an OpenTelemetry context, or `undefined` when it has neither. */
export function fromOtelContext(api: OtelApi, context: OtelContext): Partial<TraceContext> | undefined {
  const items = api.propagation.getBaggage(context)?.getAllEntries() ?? [];
  const baggage = items.length > 0 && { baggage: Object.fromEntries(items.map(([key, { value }]) => [key, value])) };
  const span = api.trace.getSpanContext(context);
  // Zeros are the API's way to say "no span".
  if (!span || /^0*$/.test(span.traceId)) return baggage || undefined;

  const traceState = span.traceState?.serialize();
  return {
    traceId: span.traceId,
    parentSpanId: span.spanId,
    traceFlags: `0${span.traceFlags & 3}`,
    ...traceState && { traceState },
    ...baggage,
  };
}
