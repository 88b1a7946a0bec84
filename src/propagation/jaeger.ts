import type { TraceContext } from "../core/context/context.ts";
import { areValidIds } from "../core/context/ids.ts";
import type { Propagator } from "../core/context/propagator.ts";
import { percentDecode, percentEncode } from "./baggage.ts";
import { firstValue } from "./first_value.ts";
import { baggageHeaders, withHeaderBaggage } from "./prefixed_baggage.ts";
import { remoteContext, samplingOf } from "./sampling.ts";

const HEADER = "uber-trace-id";
const BAGGAGE_PREFIX = "uberctx-";
/** The trace, the span, the span's parent (no longer used) and the flags. Leading zeros may be left out. */
const FORMAT = /^([\da-f]{1,32}):([\da-f]{1,16}):[\da-f]{0,16}:([\da-f]{1,2})$/;
const SAMPLED_BIT = 1;
const DEBUG_BIT = 2;
const FLAGS_OF = { deny: "00", accept: "01", debug: "03" };

function readHeader(header = ""): TraceContext | undefined {
  // Some clients percent-encode the colons.
  const [, traceId, spanId, flags] = FORMAT.exec(percentDecode(header).toLowerCase()) ?? [];
  if (!traceId) return undefined;
  const bits = parseInt(flags, 16);
  const whenSampled = bits & DEBUG_BIT ? "debug" : "accept";
  return remoteContext(traceId.padStart(32, "0"), spanId.padStart(16, "0"), bits & SAMPLED_BIT ? whenSampled : "deny");
}

/**
 * Jaeger's `uber-trace-id`, with one `uberctx-<key>` header for each baggage item.
 *
 * @example
 * ```ts
 * import { setGlobalPropagator } from "@x/agent-telemetry";
 * import { jaegerPropagator } from "@x/agent-telemetry/propagators";
 * setGlobalPropagator(jaegerPropagator());
 * ```
 */
export function jaegerPropagator(): Propagator {
  return {
    fields: [HEADER],
    inject(context, set) {
      const { traceId, parentSpanId } = context;
      if (areValidIds(traceId, parentSpanId)) {
        set(HEADER, `${traceId}:${parentSpanId}:0:${FLAGS_OF[samplingOf(context)]}`);
      }
      for (const [name, value] of baggageHeaders(context, BAGGAGE_PREFIX, percentEncode)) set(name, value);
    },
    extract: (headers) =>
      withHeaderBaggage(readHeader(firstValue(headers, HEADER)), headers, BAGGAGE_PREFIX, percentDecode),
  };
}
