/** The parts of `@opentelemetry/api` that the bridge uses, by their shape: the package itself is the user's. */

/** An OpenTelemetry `Context`. */
export interface OtelContext {
  /** The value under a key. */
  getValue(key: symbol): unknown;
  /** A copy with one more value. */
  setValue(key: symbol, value: unknown): OtelContext;
}

/** An OpenTelemetry `SpanContext`. */
export interface OtelSpanContext {
  /** The trace. */
  traceId: string;
  /** The span. */
  spanId: string;
  /** The W3C flags. */
  traceFlags: number;
  /** The W3C `tracestate`. */
  traceState?: { serialize(): string };
  /** Whether it came from another process. */
  isRemote?: boolean;
}

/** The module `@opentelemetry/api`, as `import * as api` gives it. */
export interface OtelApi {
  /** The empty context. */
  ROOT_CONTEXT: OtelContext;
  /** The context API. */
  context: {
    setGlobalContextManager(manager: object): boolean;
    disable(): void;
  };
  /** The tracing API. */
  trace: {
    setGlobalTracerProvider(provider: object): boolean;
    getTracerProvider(): object;
    disable(): void;
    getSpan(context: OtelContext): object | undefined;
    getSpanContext(context: OtelContext): OtelSpanContext | undefined;
    setSpan(context: OtelContext, span: object): OtelContext;
    deleteSpan(context: OtelContext): OtelContext;
    wrapSpanContext(spanContext: OtelSpanContext): object;
  };
  /** The propagation API. */
  propagation: {
    setGlobalPropagator(propagator: object): boolean;
    disable(): void;
    getBaggage(context: OtelContext): { getAllEntries(): [string, { value: string }][] } | undefined;
    setBaggage(context: OtelContext, baggage: object): OtelContext;
    deleteBaggage(context: OtelContext): OtelContext;
    createBaggage(entries: Record<string, { value: string }>): object;
  };
}

/** An OpenTelemetry `TextMapPropagator`. */
export interface OtelTextMapPropagator {
  /** Writes a context into a carrier. */
  inject(
    context: OtelContext,
    carrier: unknown,
    setter: { set(carrier: unknown, name: string, value: string): void },
  ): void;
  /** Adds what a carrier holds to a context. */
  extract(
    context: OtelContext,
    carrier: unknown,
    getter: { get(carrier: unknown, name: string): string | string[] | undefined; keys(carrier: unknown): string[] },
  ): OtelContext;
  /** The headers that it writes. */
  fields(): string[];
}
