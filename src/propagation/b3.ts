import { checkOption, checkTypes } from "../core/check_option.ts";
import type { TraceContext } from "../core/context/context.ts";
import { areValidIds } from "../core/context/ids.ts";
import type { HeaderReader, Propagator } from "../core/context/propagator.ts";
import { checkKnownOptions } from "../core/warn.ts";
import { firstValue } from "./first_value.ts";
import { remoteContext, type Sampling, samplingFields, samplingOf } from "./sampling.ts";

/** The options of {@link b3Propagator}. */
export interface B3PropagatorOptions {
  /** Whether to write the one `b3` header, as by default, or the `x-b3-*` headers. */
  single?: boolean;
}

/** The trace, the span, and perhaps a sampling state and the span's parent. */
const SINGLE = /^([\da-f]+)-([\da-f]+)(?:-([01d]))?(?:-[\da-f]{16})?$/;
const STATE_OF = { deny: "0", accept: "1", debug: "d" };
const SINGLE_STATES = new Map<unknown, Sampling>([["0", "deny"], ["1", "accept"], ["d", "debug"]]);
/** Tracers from before the specification send words. */
const SAMPLED_VALUES = new Map<unknown, Sampling>([["0", "deny"], ["false", "deny"], ["1", "accept"], [
  "true",
  "accept",
]]);

function readSingle(headers: HeaderReader): Partial<TraceContext> | undefined {
  const header = firstValue(headers, "b3") ?? "";
  const decisionAlone = SINGLE_STATES.get(header);
  if (decisionAlone) return samplingFields(decisionAlone);
  const [, traceId = "", spanId, state] = SINGLE.exec(header) ?? [];
  // A caller that sends no decision leaves it to us.
  return remoteContext(traceId, spanId, SINGLE_STATES.get(state) ?? "accept");
}

function readMultiple(headers: HeaderReader): Partial<TraceContext> | undefined {
  const traceId = firstValue(headers, "x-b3-traceid");
  const sampled = firstValue(headers, "x-b3-sampled")?.toLowerCase();
  const sampling = firstValue(headers, "x-b3-flags") === "1" ? "debug" : SAMPLED_VALUES.get(sampled);
  if (sampled !== undefined && !sampling) return undefined;
  if (traceId === undefined) return sampling && samplingFields(sampling);
  return remoteContext(traceId, firstValue(headers, "x-b3-spanid") ?? "", sampling ?? "accept");
}

/**
 * Zipkin's B3. It reads both forms, the single header first, and forwards the debug and deny flags.
 *
 * @example
 * ```ts
 * import { setGlobalPropagator } from "@x/agent-telemetry";
 * import { b3Propagator } from "@x/agent-telemetry/propagators";
 * setGlobalPropagator(b3Propagator({ single: false }));
 * ```
 */
export function b3Propagator(options: B3PropagatorOptions = {}): Propagator {
  checkOption("options", options, Object(options) === options, "an object");
  checkTypes(options, "boolean", "single");
  checkKnownOptions(options, "single");
  const { single = true } = options;
  return {
    fields: single ? ["b3"] : ["x-b3-traceid", "x-b3-spanid", "x-b3-sampled", "x-b3-flags"],
    inject(context, set) {
      const { traceId, parentSpanId } = context;
      if (!areValidIds(traceId, parentSpanId)) return;
      const sampling = samplingOf(context);
      if (single) return set("b3", `${traceId}-${parentSpanId}-${STATE_OF[sampling]}`);
      set("x-b3-traceid", traceId);
      set("x-b3-spanid", parentSpanId);
      // Debug implies sampled, and the specification asks not to send both.
      if (sampling === "debug") set("x-b3-flags", "1");
      else set("x-b3-sampled", STATE_OF[sampling]);
    },
    extract: (headers) => readSingle(headers) ?? readMultiple(headers),
  };
}
