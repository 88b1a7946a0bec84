/** Where in a trace the running code is. */
export interface TraceContext {
  /** The trace. */
  traceId: string;
  /** The span that new work hangs under. */
  parentSpanId: string;
  /** The W3C flags as two hex digits: `01` is sampled. */
  traceFlags?: string;
  /** The W3C `tracestate` header, forwarded as it came. */
  traceState?: string;
  /** Entries that travel with the trace and are never logged unasked. */
  baggage?: Record<string, string>;
}

/** The part of `AsyncLocalStorage` that every runtime has. */
export interface ContextStorage {
  getStore(): TraceContext | undefined;
  run<T, A>(context: TraceContext | undefined, fn: (argument: A) => T, argument: A): T;
}
