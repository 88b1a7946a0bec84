/** From an event to the sinks: fill in, serialize once, write to each, and count what is lost. */

import { attempt } from "./attempt.ts";
import { timestamp } from "./clock.ts";
import { contextStorage, currentContext, parentIn, type TraceContext } from "./context/context.ts";
import { describeError } from "./records/exception.ts";
import { isOwnField } from "./records/field_names.ts";
import { globalState } from "./global_state.ts";
import { generateTraceId } from "./context/ids.ts";
import { bytesSince, line, putText, textSince } from "./serialize/line_buffer.ts";
import { createLineWriter, fitLine, type Head, MAX_RECORD_BYTES } from "./serialize/serialize.ts";
import { SHORTCUTS } from "./serialize/shortcuts.ts";
import { attachSink, type ByteWriter, type Sink, type SinkHost } from "./sink.ts";
import type { TelemetryConfig, TelemetryStats } from "./telemetry_types.ts";

/** How deep emits may nest. A sink or a patched console that emits in turn would otherwise never end. */
const MAX_NESTING = 3;
/** A sink that hangs is given up after this long, which is just under the 30 s of a Worker's `waitUntil`. */
const SINK_DEADLINE_MS = 29_000;

export interface Pipeline {
  emit(event: unknown): void;
  flush(): Promise<void>;
  close(): Promise<void>;
  stats(): TelemetryStats;
  host: SinkHost;
}

function textOrNothing(value: unknown): string | undefined {
  return typeof value === "string" && value ? value : undefined;
}

function dateText(date: unknown): string | undefined {
  return attempt(() => new Date(date as number).toISOString());
}

function headOf(event: Record<string, unknown>, context: TraceContext | undefined): Head {
  const { spanId, timestamp: given } = event;
  const traceId = textOrNothing(event.traceId) ?? textOrNothing(context?.traceId) ?? generateTraceId();
  // The context's span is no parent of a record in another trace, nor of its own record.
  const isChild = traceId === context?.traceId && spanId !== context.parentSpanId;
  return {
    kind: textOrNothing(event.kind) ?? "unknown",
    traceId,
    spanId: textOrNothing(spanId),
    parentSpanId: textOrNothing(event.parentSpanId ?? (isChild && parentIn(context))),
    timestamp: textOrNothing(given) ?? (given ? dateText(given) : undefined) ??
      timestamp(),
  };
}

/** A copy in which a getter that throws costs its own field alone. */
function readableCopy(event: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.keys(event).map((key) => [key, attempt(() => event[key])]));
}

export function createPipeline(config: TelemetryConfig, sinks: readonly Sink[]): Pipeline {
  const { isEnabled, redact = true, errorDetail = true, app, env, version } = config;
  const writeLine = createLineWriter({ redact, errorDetail, isOwnField, ...SHORTCUTS });
  const stamps = Object.entries({ app, env, version }).filter(([, value]) => value) as [string, string][];
  const stats: TelemetryStats = { emitted: 0, dropped: 0 };
  const reported = new Set<unknown>();
  let nesting = 0;
  let closing: Promise<void> | undefined;
  let warnOfNoContext = !contextStorage();

  const host: SinkHost = {
    report: (code, message, count) => send({ kind: "diagnostic", code, message, count }, undefined, 0),
    drop: (count) => void (stats.dropped += count),
    prefix: config.prefix,
    errorDetail,
    isEnabled,
    sinkCount: sinks.length,
  };

  /** Counts a loss, but reports its cause the first time only, so that a broken sink can't flood the others. */
  function blame(sink: Sink | undefined, error: unknown, cost: number): void {
    stats.dropped += cost;
    if (reported.has(sink)) return;
    reported.add(sink);
    const { name, message = name } = describeError(error, errorDetail);
    if (sink) host.report("sink_failed", `A sink failed: ${message}`);
    else host.report("bad_event", `An event must be an object: ${message}`);
  }

  function putLine(event: Record<string, unknown>, context: TraceContext | undefined): void {
    let head: Head;
    try {
      head = headOf(event, context);
    } catch {
      event = readableCopy(event);
      head = headOf(event, context);
    }
    const { mapThrown } = globalState();
    // Anyone can send a page's frames, so the ingest maps those within limits of its own.
    if (mapThrown && attempt(() => event.exception && event.source !== "browser")) {
      event = { ...readableCopy(event), exception: mapThrown(event.exception) };
    }
    // A page names its own app and release. One that names none must not pass for the server's.
    const isFromPage = "source" in event && attempt(() => event.source === "browser" && event.app);
    const start = line.length;
    writeLine(head, event, isFromPage ? [] : stamps);
    if (line.length - start <= MAX_RECORD_BYTES) return;
    const fitted = fitLine(textSince(start), MAX_RECORD_BYTES);
    line.length = start;
    putText(fitted);
  }

  /** `cost` is what a failing sink adds to the count of dropped records. */
  function send(event: Record<string, unknown>, context: TraceContext | undefined, cost: number): void {
    const start = line.length;
    try {
      putLine(event, context);
      let text: string | undefined;
      for (const sink of sinks) {
        try {
          const { takeBytes } = sink.write as ByteWriter;
          if (takeBytes) {
            takeBytes(bytesSince(start));
            continue;
          }
          const result: unknown = sink.write(text ??= textSince(start), context);
          if (result instanceof Promise) result.catch((error) => blame(sink, error, cost));
        } catch (error) {
          blame(sink, error, cost);
        }
      }
    } finally {
      line.length = start;
    }
  }

  function emit(event: unknown): void {
    const state = globalState();
    const context = state.emitting ?? currentContext();
    state.emitting = undefined;
    if (isEnabled && !attempt(isEnabled)) return;
    if (closing || nesting >= MAX_NESTING) return host.drop(1);
    nesting++;
    try {
      if (warnOfNoContext) {
        warnOfNoContext = false;
        host.report(
          "no_async_context",
          "No AsyncLocalStorage: context ends at the first await. On Workers, set the nodejs_compat flag.",
        );
      }
      send((typeof event === "object" ? event : null) as Record<string, unknown>, context, 1);
      stats.emitted++;
      if (host.onUnflushed && sinks.some((sink) => sink.flush)) host.onUnflushed();
    } catch (error) {
      blame(undefined, error, 1);
    } finally {
      nesting--;
    }
  }

  async function settle(sink: Sink, step: Sink["flush"]): Promise<void> {
    if (!step) return;
    let timer: ReturnType<typeof setTimeout> | undefined;
    try {
      await new Promise((resolve, reject) => {
        Promise.resolve(step.call(sink)).then(resolve, reject);
        timer = attempt(() => setTimeout(reject, SINK_DEADLINE_MS, "it did not answer"));
      });
    } catch (error) {
      blame(sink, error, 0);
    }
    clearTimeout(timer);
  }

  async function flush(): Promise<void> {
    await Promise.all(sinks.map((sink) => settle(sink, sink.flush)));
  }

  async function closeSinks(): Promise<void> {
    await flush();
    await Promise.all(sinks.map((sink) => settle(sink, sink.close)));
  }

  for (const sink of sinks) attachSink(sink, host);
  return { emit, flush, close: () => closing ??= closeSinks(), stats: () => ({ ...stats }), host };
}
