/**
 * One trace id follows a request through handlers, queries, outside calls and jobs into a JSONL file, with no context
 * passed by hand. The command `agent-telemetry` then says what went wrong, and where.
 *
 * @example
 * ```ts
 * import { createTelemetry, memorySink } from "@x/agent-telemetry";
 *
 * const telemetry = await createTelemetry({ app: "shop", sinks: [memorySink()] });
 * const total = await telemetry.withSpan("price cart", () => 42);
 * telemetry.metric("cart.total", total, "EUR");
 * ```
 *
 * @module
 */

export { createTelemetry, createTelemetrySync } from "./src/create_telemetry.ts";
export { currentContext, runWithContext, withBaggage } from "./src/core/context/context.ts";
export { extractEntities, extractEntitiesFromEvent } from "./src/core/records/entities.ts";
export { generateSpanId, generateTraceId } from "./src/core/context/ids.ts";
export { extract, inject, setGlobalPropagator } from "./src/propagation/carrier.ts";
export { formatTraceparent, parseTraceparent } from "./src/propagation/traceparent.ts";
export { consoleSink } from "./src/sinks/console_sink.ts";
export { fileSink } from "./src/sinks/file_sink.ts";
export { filterSink } from "./src/sinks/filter_sink.ts";
export { memorySink } from "./src/sinks/memory_sink.ts";
export { sampleSink } from "./src/sinks/sample_sink.ts";

export type * from "./src/core/records/process_records.ts";
export type * from "./src/core/records/records.ts";
export type * from "./src/core/telemetry_types.ts";
export type { ExpressMiddleware, NodeRequest, NodeResponse } from "./adapters/express.ts";
export type { PrismaOperation, PrismaTraceExtension } from "./adapters/prisma.ts";
export type { BrowserSpan, BrowserTraceContext, PageTraceContext } from "./browser.ts";
export type { Started, TraceContext } from "./src/core/context/context.ts";
export type { EntityPattern } from "./src/core/records/entities.ts";
export type { HeaderReader, Propagator } from "./src/core/context/propagator.ts";
export type { RedactOptions } from "./src/core/serialize/redact.ts";
export type { Sink } from "./src/core/sink.ts";
export type { FetchFn } from "./src/instrument/outbound/fetch_arguments.ts";
export type { Traceparent } from "./src/propagation/traceparent.ts";
export type { ConsoleSinkOptions } from "./src/sinks/console_sink.ts";
export type { MemorySink } from "./src/sinks/memory_sink.ts";
export type { SampleSinkOptions } from "./src/sinks/sample_sink.ts";
