import { attempt } from "../core/attempt.ts";
import type { TraceContext } from "../core/context/context.ts";
import { areValidIds, generateSpanId } from "../core/context/ids.ts";
import type { Attrs } from "../core/records/records.ts";
import { type Fields, openSpan, runSpan } from "../core/context/span.ts";
import type { Span } from "../core/telemetry_types.ts";
import { recordError } from "./capture/errors.ts";
import { type Client, idsUnder } from "./client.ts";
import { MAX_SCOPE_MS } from "./scopes.ts";
import type { BrowserRecordOptions, BrowserSDK } from "./sdk_types.ts";

type ManualCalls = Pick<BrowserSDK, "log" | "metric" | "captureException" | "captureError" | "withSpan">;

/** The record's `attrs` and `sessionId`. The options that have no field of their own join the `attrs`. */
function detailsOf(options: BrowserRecordOptions | undefined): { attrs?: Attrs; sessionId?: string } {
  const { attrs, sessionId, traceId: _trace, spanId: _span, ...more } = options ?? {};
  return { attrs: Object.values(more).some((value) => value !== undefined) ? { ...more, ...attrs } : attrs, sessionId };
}

/** Lower case with `.` or `_`, a finite value, and no unit at odds with a name that ends in `_ms`. */
function isSemantic(name: string, value: number, unit = "ms"): boolean {
  return /^[a-z][a-z\d_.]*$/.test(name) && Number.isFinite(value) && (unit === "ms" || !name.endsWith("_ms"));
}

export function manualCalls(client: Client): ManualCalls {
  const { scopes, settings } = client;

  function parentOf(options: BrowserRecordOptions | undefined): Partial<TraceContext> | undefined {
    const active = scopes.current();
    const { traceId = active?.traceId, spanId } = options ?? {};
    if (traceId === active?.traceId && !spanId) return active;
    // The ingest takes only valid ids, and a header may hold no other.
    if (!areValidIds(traceId, spanId ?? generateSpanId())) return active;
    return { traceId, parentSpanId: spanId };
  }

  function emit(record: Fields, options: BrowserRecordOptions | undefined): void {
    attempt(() => client.emit({ ...record, ...idsUnder(parentOf(options)), ...detailsOf(options) }));
  }

  function captureException(error: unknown, options?: BrowserRecordOptions): void {
    attempt(() => recordError(client, error, detailsOf(options), parentOf(options)));
  }

  return {
    log: (level, message, options) => emit({ kind: "log", level, message }, options),
    metric(name, value, unit, options) {
      if (settings.validateSemanticMetrics && !attempt(() => isSemantic(name, value, unit))) {
        client.warn(`metric "${String(name)}" needs a lower-case name, a finite value and a matching unit`);
      }
      emit({ kind: "metric", name, value, unit }, options);
    },
    captureException,
    captureError: captureException,
    withSpan(name, fn, options) {
      const outer = scopes.current();
      const { traceState = outer?.traceState, baggage, ...rest } = options ?? {};
      const span = openSpan({ ...parentOf(rest), traceState, baggage: { ...outer?.baggage, ...baggage } });
      const record: Fields = { kind: "span", name, ...attempt(() => detailsOf(rest)) };
      const handle: Span = {
        set: (attrs) => void attempt(() => record.attrs = { ...record.attrs as Attrs, ...attrs }),
      };
      // Not at once, or the second span of a `Promise.all` would become the first one's child.
      queueMicrotask(() => record.status || scopes.open(span.context, MAX_SCOPE_MS));
      const emit = (): void => {
        scopes.close(span.context);
        scopes.resume(outer);
        client.emit(record);
      };
      return runSpan({ emit }, span, record, () => fn(handle));
    },
  };
}
