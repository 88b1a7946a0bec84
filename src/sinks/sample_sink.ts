import { checkOption, checkTypes } from "../core/check_option.ts";
import type { TraceContext } from "../core/context/context.ts";
import { isFailure } from "../core/records/is_failure.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import type { Sink } from "../core/sink.ts";
import { checkKnownOptions } from "../core/warn.ts";
import { hexId } from "../otel/outgoing/hex_id.ts";
import { recentTraces } from "./recent_traces.ts";
import { wrapSink } from "./wrap_sink.ts";

/** The options of {@link sampleSink}. */
export interface SampleSinkOptions {
  /** The share of traces to keep, from 0 to 1. */
  rate: number;
  /** Also keep this process's part of a trace in which something failed. By default true. */
  keepErrors?: boolean;
  /** Also keep this process's part of a trace in which a span took longer than this. */
  keepSlowerThanMs?: number;
}

/** The records of a trace that was not drawn, in case it fails or turns out slow. */
interface Held {
  records: [line: string, context: TraceContext | undefined][];
  length: number;
}

/** In characters, once for running traces and once for ended ones. */
const HELD_LENGTH = 2_000_000;
/** Past this a trace loses the older half of its records, so that an endless one can't push out all others. */
const TRACE_LENGTH = 1_000_000;
const KEPT_TRACES = 10_000;
/** The right-most 56 bits, which W3C Trace Context Level 2 asks to be random. */
const RANDOM_DIGITS = 14;

function checkSampleOptions(options: SampleSinkOptions): void {
  const rate = options?.rate;
  checkOption("rate", null, typeof rate === "number" && rate >= 0 && rate <= 1, "a number from 0 to 1");
  checkTypes(options, "boolean", "keepErrors");
  const slow = options.keepSlowerThanMs;
  checkOption("keepSlowerThanMs", slow, typeof slow === "number" && slow >= 0, "a number from 0 up");
}

/** Whether this process has probably done its part of the trace. */
function endsLocalWork({ kind, parentSpanId }: TelemetryRecord): boolean {
  return kind === "http.request" || kind === "job.end" || !parentSpanId && kind !== "job.start";
}

function hold(held: Held, line: string, context: TraceContext | undefined): void {
  held.records.push([line, context]);
  held.length += line.length;
  if (held.length <= TRACE_LENGTH) return;
  for (const [forgotten] of held.records.splice(0, held.records.length >> 1)) held.length -= forgotten.length;
}

/** Writes every record, though the sink may fail on some. The telemetry hears of a failure through the promise. */
function release(sink: Sink, { records }: Held): Promise<unknown> {
  return Promise.all(records.map(async ([line, context]) => await sink.write(line, context)));
}

/**
 * Passes on whole traces: a share of them by their id, so that services agree, and those that fail or are slow.
 * Diagnostics always pass.
 *
 * @example
 * ```ts
 * import { consoleSink, sampleSink } from "@x/agent-telemetry";
 * const oneInTen = sampleSink(consoleSink(), { rate: 0.1, keepSlowerThanMs: 500 });
 * ```
 */
export function sampleSink(sink: Sink, options: SampleSinkOptions): Sink {
  checkSampleOptions(options);
  checkKnownOptions(options, "rate keepErrors keepSlowerThanMs");
  const { rate, keepErrors = true, keepSlowerThanMs = Infinity } = options;
  const threshold = BigInt(Math.ceil((1 - rate) * 2 ** 56));
  const kept = recentTraces<true>(KEPT_TRACES, () => 1);
  // Apart, so that many quick requests don't push out the beginning of a slow one.
  const running = recentTraces<Held>(HELD_LENGTH, (held) => held.length);
  const ended = recentTraces<Held>(HELD_LENGTH, (held) => held.length);

  return wrapSink(sink, (line, context) => {
    const record: TelemetryRecord = JSON.parse(line);
    const { traceId } = record;
    const isDrawn = BigInt(`0x${hexId(traceId, 32).slice(-RANDOM_DIGITS)}`) >= threshold;
    if (isDrawn || record.kind === "diagnostic") return sink.write(line, context);
    if (!keepErrors && keepSlowerThanMs === Infinity) return;

    const held = running.take(traceId) ?? ended.take(traceId) ?? { records: [], length: 0 };
    hold(held, line, context);
    if (kept.take(traceId) || keepErrors && isFailure(record) || record.duration_ms! > keepSlowerThanMs) {
      kept.put(traceId, true);
      return release(sink, held);
    }
    (endsLocalWork(record) ? ended : running).put(traceId, held);
  });
}
