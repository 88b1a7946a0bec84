/** Our propagators as OpenTelemetry's, and the other way round. */

import { attempt } from "../core/attempt.ts";
import type { TraceContext } from "../core/context/context.ts";
import { areValidIds } from "../core/context/ids.ts";
import type { HeaderReader, Propagator } from "../core/context/propagator.ts";
import { globalPropagator, objectReader, readContext, writeContext } from "../propagation/carrier.ts";
import type { OtelApi, OtelContext, OtelTextMapPropagator } from "./api_types.ts";
import { fromOtelContext, isSuppressed, toSpanContext, withOtelBaggage } from "./convert_context.ts";

type Getter = Parameters<OtelTextMapPropagator["extract"]>[2];

/** Some getters list no keys, and others know only the carrier's own letter case. */
function getterReader(carrier: unknown, getter: Getter): HeaderReader {
  const listed = objectReader(Object.fromEntries(getter.keys(carrier).map((key) => [key, getter.get(carrier, key)])));
  return { get: (name) => listed.get(name) ?? getter.get(carrier, name)?.toString(), keys: listed.keys };
}

function withRemote(api: OtelApi, context: OtelContext, found: Partial<TraceContext>): OtelContext {
  const withBaggage = found.baggage ? withOtelBaggage(api, context, found.baggage) : context;
  if (!found.traceId) return withBaggage;
  const spanContext = { ...toSpanContext({ parentSpanId: "", ...found } as TraceContext), isRemote: true };
  return api.trace.setSpan(withBaggage, api.trace.wrapSpanContext(spanContext));
}

/** A `TextMapPropagator` that uses whatever our global propagator is at the time. */
export function globalTextMapPropagator(api: OtelApi): OtelTextMapPropagator {
  return {
    fields: () => [...globalPropagator().fields ?? []],
    inject(context, carrier, setter) {
      const ours = attempt(() => !isSuppressed(context) && fromOtelContext(api, context));
      if (!ours) return;
      const headers = {};
      writeContext({ traceId: "", parentSpanId: "", ...ours }, headers);
      for (const [name, value] of Object.entries<string>(headers)) attempt(() => setter.set(carrier, name, value));
    },
    extract: (context, carrier, getter) =>
      attempt(() => withRemote(api, context, readContext(getterReader(carrier, getter)) ?? {})) ?? context,
  };
}

export function wrapTextMapPropagator(api: OtelApi, propagator: OtelTextMapPropagator): Propagator {
  return {
    fields: propagator.fields(),
    inject(context, set) {
      const { baggage } = context;
      const otel = withRemote(
        api,
        api.ROOT_CONTEXT,
        areValidIds(context.traceId, context.parentSpanId) ? context : { baggage },
      );
      propagator.inject(otel, {}, { set: (_carrier, name, value) => set(name, value) });
    },
    extract(headers) {
      const getter: Getter = {
        get: (_carrier, name) => headers.get(name.toLowerCase()),
        keys: () => [...headers.keys()],
      };
      const found = fromOtelContext(api, propagator.extract(api.ROOT_CONTEXT, headers, getter));
      // Some propagators pass on whatever ids they were sent.
      const traceId = found?.traceId?.toLowerCase();
      const parentSpanId = found?.parentSpanId?.toLowerCase();
      if (areValidIds(traceId, parentSpanId)) return { ...found, traceId, parentSpanId };
      return found?.baggage && { baggage: found.baggage };
    },
  };
}
