import type { Started } from "../core/context/context.ts";
import type { LogLevel } from "../core/records/records.ts";
import type { RecordOptions, Span } from "../core/telemetry_types.ts";
import type { FetchFn } from "../instrument/outbound/fetch_arguments.ts";

/** A collector that takes OTLP over HTTP. */
export interface BrowserOtlpOptions {
  /** Its base URL, which gains `/v1/traces`, `/v1/logs` or `/v1/metrics`. */
  endpoint: string;
  /** Sent with each request. Every visitor can read them. */
  headers?: Record<string, string>;
}

/** How the Web Vitals are reported. */
export interface VitalsOptions {
  /** By default true. */
  enabled?: boolean;
  /** Reports each change, not only the final value. By default false. */
  reportAllChanges?: boolean;
}

/** Which requests get trace headers. */
export interface PropagationOptions {
  /** By default true. */
  enabled?: boolean;
  /** Where the headers may go. By default to the page's own origin. */
  propagateTo?: (url: URL) => boolean;
  /** By default `traceparent`. */
  headerName?: string;
  /** The header with the visit's id. By default `x-telemetry-session`. */
  sessionHeaderName?: string;
}

/** How much of the visitor's input is recorded. */
export interface ReplaySampling {
  /** Whether to record the pointer's moves, or the least milliseconds between two. By default true. */
  mousemove?: boolean | number;
  /** The least milliseconds between two scroll events. By default 150. */
  scroll?: number;
  /** Each keystroke's result, or only a field's last value. By default `last`. */
  input?: "all" | "last";
}

/** How the page is recorded. */
export interface ReplayOptions {
  /** By default true. With `otlp`, a replay also needs an `endpoint`. */
  enabled?: boolean;
  /** How long an event waits to be sent. By default 5000. */
  flushIntervalMs?: number;
  /** The size at which a chunk is sent at once. By default 480,000. */
  maxChunkBytes?: number;
  /** Whether to record how to repeat each request. By default true. */
  captureNetworkRecipes?: boolean;
  /** Where in `sessionStorage` the visit's id is kept. By default `agent_telemetry_session`. */
  sessionStorageKey?: string;
  /** An element of this class is recorded as an empty box. By default `at-block`. */
  blockClass?: string;
  /** The text within an element of this class is recorded as asterisks. By default `at-mask`. */
  maskTextClass?: string;
  /** By default true. Password, email, phone, token, card and hidden fields are masked in any case. */
  maskAllInputs?: boolean;
  /** How much of the visitor's input is recorded. */
  sampling?: ReplaySampling;
}

/** The options of `initBrowserSDK`. */
export interface BrowserSDKConfig {
  /** Each record's `app`. By default `web-app`. */
  serviceName?: string;
  /** Each record's `env`. */
  env?: string;
  /** Each record's `version`. */
  serviceVersion?: string;
  /** The key that the ingest asks for. Every visitor can read it. */
  apiKey?: string;
  /** Where the ingest is mounted. By default `/_telemetry`. */
  endpoint?: string;
  /** Sends traces, logs and metrics straight to a collector instead. */
  otlp?: BrowserOtlpOptions;
  /** How long a record waits to be sent. By default 2000. */
  flushIntervalMs?: number;
  /** How many records may wait. The oldest go first. By default 1000. */
  maxQueueSize?: number;
  /** When a delivery is given up. By default 5000. */
  requestTimeoutMs?: number;
  /** Whether to trace the global `fetch`. By default true. */
  instrumentGlobalFetch?: boolean;
  /** Whether to record `console` calls. By default true. */
  captureConsole?: boolean;
  /** Prints the SDK's own trouble to the console. By default false. */
  debug?: boolean;
  /** Under `debug`, warns of a metric whose name, value or unit is off. By default false. */
  validateSemanticMetrics?: boolean;
  /** How the Web Vitals are reported. */
  vitals?: VitalsOptions;
  /** Which requests get trace headers. */
  propagation?: PropagationOptions;
  /** How the page is recorded. */
  replay?: ReplayOptions;
}

/** The last argument of a manual call. */
export interface BrowserRecordOptions extends RecordOptions {
  /** The trace to join, instead of the active one. */
  traceId?: string;
  /** The span to hang under. */
  spanId?: string;
  /** `withSpan` forwards it with the requests inside. The other calls record it in `attrs`. */
  traceState?: string;
  /** `withSpan` forwards it with the requests inside. The other calls record it in `attrs`. */
  baggage?: Record<string, string>;
  /** The visit, instead of the current one. */
  sessionId?: string;
  /** The route's pattern, recorded in `attrs`. */
  routeTemplate?: string;
  /** The endpoint concerned, recorded in `attrs`. */
  endpoint?: string;
  /** The HTTP method concerned, recorded in `attrs`. */
  method?: string;
  /** The HTTP status concerned, recorded in `attrs`. */
  statusCode?: number;
}

/** The running SDK. No method throws, but for `withSpan` rethrowing its function's own error. */
export interface BrowserSDK {
  /** The visit's id, which lasts as long as the tab. Empty on a server. */
  readonly sessionId: string;
  /** Writes a `log` record. */
  log(level: LogLevel, message: string, options?: BrowserRecordOptions): void;
  /** Writes a `metric` record. */
  metric(name: string, value: number, unit?: string, options?: BrowserRecordOptions): void;
  /** Writes a `log` record at level `error`, with the `exception`. */
  captureException(error: unknown, options?: BrowserRecordOptions): void;
  /** Another name for `captureException`. */
  captureError(error: unknown, options?: BrowserRecordOptions): void;
  /** Times `fn` as a span, and returns what it returns. Work inside it becomes its children. */
  withSpan<T>(name: string, fn: (span: Span) => T, options?: BrowserRecordOptions): Started<T>;
  /** Returns a traced `fetch`, for use with `instrumentGlobalFetch: false`. It patches no global. */
  instrumentFetch(): FetchFn;
  /** Adds an event of your own to the replay. */
  captureReplayEvent(type: string, payload?: unknown): void;
  /** Sends the waiting records. Resolves once that has worked or failed. */
  flush(): Promise<void>;
  /** Sends the waiting part of the replay. Resolves once that has worked or failed. */
  flushReplay(): Promise<void>;
  /** Undoes every patch at once, then sends what is waiting. */
  shutdown(): Promise<void>;
}
