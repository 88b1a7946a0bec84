/** Every value that the package exports. Each is supported for good, so none may leave this list. */
export const EXPORTS = {
  ".": `createTelemetry createTelemetrySync currentContext runWithContext withBaggage inject extract setGlobalPropagator
    fileSink consoleSink memorySink filterSink sampleSink generateTraceId generateSpanId parseTraceparent
    formatTraceparent extractEntities extractEntitiesFromEvent`,
  "./instrument": "instrument",
  "./auto": "telemetry",
  "./hono": "createHonoTrace getTraceContext",
  "./express": "createExpressTrace createExpressErrorTrace getTraceContext",
  "./fastify": "createFastifyTrace getTraceContext",
  "./serve": "traceHandler",
  "./next": "withAgentTelemetry",
  "./workers": "traceWorker traceDurableObject",
  "./fetch": "createTracedFetch",
  "./supabase": "createSupabaseTrace",
  "./prisma": "createPrismaTrace",
  "./inngest": "createInngestTrace",
  "./ai": "createAiTrace",
  "./propagators": "w3cPropagator b3Propagator jaegerPropagator otPropagator compositePropagator",
  "./otel": "registerOtel fromOtelPropagator",
  "./vite": "agentTelemetry",
  "./otlp": "otlpSink",
  "./clickhouse": "clickhouseSink",
  "./browser": "createBrowserTraceContext createBrowserTracedFetch",
  "./browser/sdk": "initBrowserSDK",
  "./browser/auto": "getTelemetry",
  "./browser/react": "initTelemetry logEvent recordMetric reportError reactErrorHandlers",
  "./ingest": "createIngestHandler",
  "./query": "summarize compare listTraces getTrace listErrors searchEvents readEvents",
};

export const specifierOf = (entry) => `@x/agent-telemetry${entry.slice(1)}`;
