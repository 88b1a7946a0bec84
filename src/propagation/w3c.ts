import type { TraceContext } from "../core/context/context.ts";
import { areValidIds } from "../core/context/ids.ts";
import type { Propagator } from "../core/context/propagator.ts";
import { formatBaggage, parseBaggage } from "./baggage.ts";
import { formatTraceparent, knownFlags, readTraceparent, type Traceparent } from "./traceparent.ts";
import { cleanTracestate } from "./tracestate.ts";

/** The context's `traceparent`, or `undefined` when its ids may not go into a header. */
export function traceparentOf({ traceId, parentSpanId, traceFlags }: TraceContext): string | undefined {
  return areValidIds(traceId, parentSpanId)
    ? formatTraceparent(traceId, parentSpanId, knownFlags(traceFlags))
    : undefined;
}

/** Deno's own tracing adds a header for its span of the same call. Any other pair is refused, as W3C asks. */
function readDoubled(header: string): Traceparent | null {
  const [first, second, third] = header.split(",", 3).map(readTraceparent);
  const isOneCall = first && second?.traceId === first.traceId && second.parentId !== first.parentId;
  return isOneCall && third === undefined ? first : null;
}

/**
 * W3C Trace Context (`traceparent` and `tracestate`, Level 2) and W3C Baggage. This is the default.
 *
 * @example
 * ```ts
 * import { setGlobalPropagator } from "@x/agent-telemetry";
 * import { w3cPropagator } from "@x/agent-telemetry/propagators";
 * setGlobalPropagator(w3cPropagator());
 * ```
 */
export function w3cPropagator(): Propagator {
  return {
    fields: ["traceparent", "tracestate", "baggage"],
    inject(context, set) {
      const traceparent = traceparentOf(context);
      const tracestate = traceparent && cleanTracestate(context.traceState);
      if (traceparent) set("traceparent", traceparent);
      if (tracestate) set("tracestate", tracestate);
      // Last, so that a value which can't be made a string costs only the baggage.
      const baggage = context.baggage && formatBaggage(context.baggage);
      if (baggage) set("baggage", baggage);
    },
    extract(headers) {
      const header = headers.get("traceparent");
      const parent = header && (readTraceparent(header) ?? readDoubled(header));
      const baggage = parseBaggage(headers.get("baggage"));
      if (!parent) return baggage && { baggage };

      const { traceId, parentId, traceFlags } = parent;
      const context: TraceContext = { traceId, parentSpanId: parentId, traceFlags: knownFlags(traceFlags) };
      const traceState = cleanTracestate(headers.get("tracestate"));
      if (traceState) context.traceState = traceState;
      if (baggage) context.baggage = baggage;
      return context;
    },
  };
}
