import { attempt } from "../core/attempt.ts";
import { areValidIds } from "../core/context/ids.ts";
import type { Propagator } from "../core/context/propagator.ts";
import { checkPropagator, readContext } from "./carrier.ts";

/**
 * Writes every format in the list. When reading, the first valid trace wins and baggage is merged, an earlier format's
 * value winning for the same key. A propagator that throws does not stop the others.
 *
 * @example
 * ```ts
 * import { setGlobalPropagator } from "@x/agent-telemetry";
 * import { b3Propagator, compositePropagator, w3cPropagator } from "@x/agent-telemetry/propagators";
 * setGlobalPropagator(compositePropagator(w3cPropagator(), b3Propagator()));
 * ```
 */
export function compositePropagator(...propagators: Propagator[]): Propagator {
  // An absent option passes the check, but a gap in this list must not.
  for (const propagator of propagators) checkPropagator(propagator ?? {} as Propagator);
  return {
    fields: [...new Set(propagators.flatMap(({ fields }) => fields ?? []))],
    inject(context, set) {
      for (const propagator of propagators) attempt(() => propagator.inject(context, set));
    },
    extract(headers) {
      const found = propagators.flatMap((propagator) => readContext(headers, propagator) ?? []);
      // Failing that, a protocol's own trace id, or a sampling decision that came alone.
      const winner = found.find(({ traceId, parentSpanId }) => areValidIds(traceId, parentSpanId)) ??
        found.find(({ traceId }) => traceId) ?? found.find(({ traceFlags }) => traceFlags);
      const items = found.toReversed().flatMap(({ baggage }) => Object.entries(baggage ?? {}));
      return items.length > 0 ? { ...winner, baggage: Object.fromEntries(items) } : winner;
    },
  };
}
