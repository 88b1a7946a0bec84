import { areValidIds } from "../core/context/ids.ts";
import type { Propagator } from "../core/context/propagator.ts";
import { firstValue } from "./first_value.ts";
import { baggageHeaders, withHeaderBaggage } from "./prefixed_baggage.ts";
import { remoteContext, samplingOf } from "./sampling.ts";

const TRACE_ID = "ot-tracer-traceid";
const SPAN_ID = "ot-tracer-spanid";
const SAMPLED = "ot-tracer-sampled";
const BAGGAGE_PREFIX = "ot-baggage-";

/** The format has no encoding for baggage values. */
const verbatim = (text: string): string => text;

/**
 * The OpenTracing headers `ot-tracer-*`, with one `ot-baggage-<key>` for each baggage item that is a valid header.
 * Only the right-most 16 digits of a trace id travel.
 *
 * @example
 * ```ts
 * import { setGlobalPropagator } from "@x/agent-telemetry";
 * import { otPropagator } from "@x/agent-telemetry/propagators";
 * setGlobalPropagator(otPropagator());
 * ```
 */
export function otPropagator(): Propagator {
  return {
    fields: [TRACE_ID, SPAN_ID, SAMPLED],
    inject(context, set) {
      if (areValidIds(context.traceId, context.parentSpanId)) {
        set(TRACE_ID, context.traceId.slice(16));
        set(SPAN_ID, context.parentSpanId);
        set(SAMPLED, `${samplingOf(context) !== "deny"}`);
      }
      for (const [name, value] of baggageHeaders(context, BAGGAGE_PREFIX, verbatim)) set(name, value);
    },
    extract(headers) {
      const read = (name: string): string => firstValue(headers, name)?.toLowerCase() ?? "";
      const sampling = ["true", "1"].includes(read(SAMPLED)) ? "accept" : "deny";
      const context = remoteContext(read(TRACE_ID), read(SPAN_ID), sampling);
      return withHeaderBaggage(context, headers, BAGGAGE_PREFIX, verbatim);
    },
  };
}
