import { checkOption } from "../core/check_option.ts";
import type { TraceContext } from "../core/context/context.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import type { Sink } from "../core/sink.ts";
import { wrapSink } from "./wrap_sink.ts";

/**
 * Passes on the records that `keep` accepts. It sees the redacted record, and the context that the work ran in.
 * If it throws, the record is left out and counted as dropped.
 *
 * @example
 * ```ts
 * import { consoleSink, filterSink } from "@x/agent-telemetry";
 * const markedOnly = filterSink(consoleSink(), (_event, context) => context?.baggage?.synthetic === "true");
 * ```
 */
export function filterSink(
  sink: Sink,
  keep: (event: TelemetryRecord, context: TraceContext | undefined) => boolean,
): Sink {
  checkOption("keep", null, typeof keep === "function", "a function (event, context) => boolean");
  return wrapSink(sink, (line, context) => {
    const isKept: unknown = keep(JSON.parse(line), context);
    // A promise is truthy, and would let through all that the filter is there to hold back.
    if (isKept instanceof Promise) return isKept.then(() => Promise.reject(new TypeError("a filter can't be async")));
    // The result goes back to the telemetry, which handles an async sink's rejection.
    return isKept ? sink.write(line, context) : undefined;
  });
}
