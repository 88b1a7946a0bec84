import { attempt } from "../../core/attempt.ts";
import { checkOption, checkTypes } from "../../core/check_option.ts";
import type { Sink } from "../../core/sink.ts";
import { batchingSink } from "../batching/batching_sink.ts";
import type { Answer, Failure, Route } from "../batching/destination.ts";
import { type BatchingOptions, checkBatchingOptions } from "../batching/options.ts";
import { encodeOtlp, type Signal, signalOf } from "./encode.ts";
import { isSdkDisabled, serverSender, SIGNALS, targetFor } from "./environment.ts";

/** The options of {@link otlpSink}. */
export interface OtlpSinkOptions extends BatchingOptions {
  /** The base URL, without `/v1/traces`. By default `OTEL_EXPORTER_OTLP_ENDPOINT`, else `http://localhost:4318`. */
  endpoint?: string;
  /** Sent with every request, on top of those in `OTEL_EXPORTER_OTLP_HEADERS`. */
  headers?: Record<string, string>;
}

const RETRIED_STATUSES = [429, 502, 503, 504];
const ADVICE: Record<number, string> = {
  401: "Check the credentials in headers.",
  403: "Check the credentials in headers.",
  404: "The endpoint must be a base URL, and the receiver must take traces, logs and metrics.",
  415: "The receiver must take OTLP/HTTP as JSON.",
};

/** Of an answer that is too long to read whole, the start may still say how much was rejected. */
function judgeUnparsed({ status, text, header }: Answer): Failure | undefined {
  if (/^\s*</.test(text) || /html/i.test(header("content-type") ?? "")) {
    return {
      cause: `HTTP ${status} with a web page, which no OTLP receiver sends. Check the endpoint, and any login.`,
    };
  }
  if (!/^\s*\{\s*"partial_?success"/i.test(text)) return undefined;
  const count = /"rejected\w+"\s*:\s*"?(\d+)/.exec(text)?.[1];
  return count === "0"
    ? undefined
    : { cause: "part of a batch was rejected.", rejected: count ? Number(count) : undefined };
}

function judge(answer: Answer): Failure | undefined {
  const { status, text } = answer;
  const body = attempt(() => JSON.parse(text));
  if (status >= 300) {
    const said = typeof body?.message === "string" ? body.message : text;
    const cause = `HTTP ${status}. ${ADVICE[status] ?? ""} ${said && `It said: ${said}`}`;
    return { cause, retry: RETRIED_STATUSES.includes(status) };
  }
  if (body === undefined) return judgeUnparsed(answer);
  const { rejectedSpans, rejectedLogRecords, rejectedDataPoints, errorMessage } = body?.partialSuccess ?? {};
  const rejected = Math.floor(Number(rejectedSpans ?? rejectedLogRecords ?? rejectedDataPoints));
  if (rejected > 0) return { cause: `part of a batch was rejected. ${errorMessage ?? ""}`, rejected };
}

function isHeaderMap(headers: unknown): boolean {
  const isPlain = Object.prototype.toString.call(headers) === "[object Object]";
  return isPlain && Object.values(headers as object).every((value) => typeof value === "string");
}

/**
 * Sends spans, logs and metrics to an OpenTelemetry back end as OTLP/HTTP JSON, in batches. It never keeps the process
 * alive, so await `telemetry.close()` before the end. A flush settles within 25 seconds.
 *
 * @example
 * ```ts
 * import { createTelemetry, fileSink } from "@x/agent-telemetry";
 * import { otlpSink } from "@x/agent-telemetry/otlp";
 *
 * const collector = otlpSink({ endpoint: "https://otlp.example.com", headers: { "x-team": "shop" } });
 * const telemetry = await createTelemetry({ app: "shop", sinks: [fileSink(), collector] });
 * ```
 */
export function otlpSink(options: OtlpSinkOptions = {}): Sink {
  checkBatchingOptions(options, "endpoint headers");
  checkTypes(options, "string", "endpoint");
  checkOption("headers", options.headers, isHeaderMap(options.headers), "a plain object of strings");

  if (isSdkDisabled()) return { write() {}, flush: () => Promise.resolve(), close: () => Promise.resolve() };

  const sender = serverSender();
  const encode: Route["encode"] = (batch) => {
    const records = batch.map(({ line }) => JSON.parse(line));
    return encodeOtlp(records, { ...sender, traceStates: batch.map(({ traceState }) => traceState) })[0].body;
  };
  const routes = new Map<Signal, Route>();
  for (const signal of SIGNALS) {
    const target = targetFor(signal, options);
    if (target) routes.set(signal, { ...target, encode });
  }
  return batchingSink({
    name: "otlpSink",
    // Encoding a batch holds up the event loop, and receivers refuse bodies from about 4 MB.
    maxBatchRecords: 512,
    maxBatchLength: 500_000,
    routeOf: (line) => routes.get(signalOf(JSON.parse(line))),
    judge,
  }, options);
}
