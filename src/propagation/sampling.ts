/** The sampling decisions of other formats, in the fields of a context. */

import type { TraceContext } from "../core/context/context.ts";
import { areValidIds } from "../core/context/ids.ts";
import { knownFlags } from "./traceparent.ts";

export type Sampling = "deny" | "accept" | "debug";

/** W3C has no debug flag. As a member of `tracestate` it reaches child spans and jobs like the rest of the context. */
const DEBUG_MEMBER = "agent-telemetry=debug";

export function samplingOf({ traceFlags, traceState }: TraceContext): Sampling {
  if (!(Number(knownFlags(traceFlags)) & 1)) return "deny";
  return traceState?.split(",").includes(DEBUG_MEMBER) ? "debug" : "accept";
}

export function samplingFields(sampling: Sampling): Partial<TraceContext> {
  if (sampling === "debug") return { traceFlags: "01", traceState: DEBUG_MEMBER };
  return { traceFlags: sampling === "accept" ? "01" : "00" };
}

/** The context for a caller's ids, if they are valid. A 64-bit trace id is padded with zeros. */
export function remoteContext(id: string, parentSpanId: string, sampling: Sampling): TraceContext | undefined {
  const traceId = id.length === 16 ? id.padStart(32, "0") : id;
  return areValidIds(traceId, parentSpanId) ? { traceId, parentSpanId, ...samplingFields(sampling) } : undefined;
}
