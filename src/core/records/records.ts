/** The shapes of the records that are written, one JSON object a line. */

/** How a piece of work ended. */
export type Status = "success" | "error";

/** The severity of a log record. */
export type LogLevel = "debug" | "info" | "warn" | "error" | "fatal";

/** Free-form details. Values are redacted and bounded when they are written. */
export type Attrs = Record<string, unknown>;

/** A pointer to a span in another trace. */
export interface SpanLink {
  /** The other trace. */
  traceId: string;
  /** The span within it. */
  spanId: string;
}

/** A thrown value, as it is recorded. */
export interface ExceptionInfo {
  /** The error's name, such as `TypeError`. */
  name: string;
  /** The redacted message. Absent with `errorDetail: false`. */
  message?: string;
  /** The stack trace. With `errorDetail: false`, its frames alone. */
  stack?: string;
  /** The error's own code, such as `ECONNREFUSED`. */
  code?: string | number;
  /** The error that caused this one. */
  cause?: ExceptionInfo;
  /** The inner errors of an `AggregateError` or a `SuppressedError`. */
  errors?: ExceptionInfo[];
}

/** The fields that any record may have. Extend it to type a kind of your own. */
export interface BaseTelemetryEvent {
  /** What happened, such as `http.request`. */
  kind: string;
  /** The trace that the record belongs to. */
  traceId: string;
  /** When the work ended, in ISO 8601 and UTC. Every written record has it. */
  timestamp?: string;
  /** The span's own id. */
  spanId?: string;
  /** The span that this record hangs under. Absent on a root. */
  parentSpanId?: string;
  /** How long the work took. A record that has it is a span. */
  duration_ms?: number;
  /** The service's name. */
  app?: string;
  /** The service's environment. */
  env?: string;
  /** The service's release. */
  version?: string;
  /** Related spans in other traces. */
  links?: SpanLink[];
  /** The ids of the things that the work was about, such as `userId`. */
  entities?: Record<string, string>;
  /** Free-form details. */
  attrs?: Attrs;
  /** A short label with no user data: the error's name, or `HTTP 503`. */
  error?: string;
  /** What was thrown. */
  exception?: ExceptionInfo;
  /** Where the record was made, when not in this service: `browser`. */
  source?: string;
  /** The browser visit that caused the work. */
  sessionId?: string;
}

/** An inbound HTTP request. */
export interface HttpRequestEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "http.request";
  /** The HTTP method. */
  method: string;
  /** The path, never with a query or fragment. */
  path: string;
  /** The full route pattern. Absent when nothing matched. */
  route?: string;
  /** The HTTP status of the answer. */
  status: number;
  /** The time until the answer was ready or, for a stream, had ended. */
  duration_ms: number;
  /** For a stream, the time to its first chunk. */
  ttfb_ms?: number;
  /** Set when the client hung up first. */
  aborted?: true;
  /** From status 400 up, the line of the app's source that sent the answer, such as `src/users.ts:41:9`. */
  site?: string;
  /** The line that called the function in which `site` lies. */
  caller?: string;
  /** The line that registered the route, for a request that failed or was slow, got a 400 or 422, or has no `site`. */
  routeSite?: string;
  /** From status 400 up, the first 300 characters of a JSON or plain-text answer. Absent with `errorDetail: false`. */
  detail?: string;
}

/** A call to another service. */
export interface ExternalCallEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "external.call";
  /** The host name, or the name of the service. */
  service: string;
  /** What was asked, such as `GET /v1/charges`. */
  operation: string;
  /** `error` from HTTP 400 up, and when the call was rejected. */
  status: Status;
  /** The time until the answer's headers came. */
  duration_ms: number;
  /** The HTTP status of the answer. */
  httpStatus?: number;
  /** The URL's scheme, when it is not `https`. */
  scheme?: string;
  /** The URL's port, when it is not 443. */
  port?: number;
  /** The line of the app's source that made the call. */
  site?: string;
  /** The line that called the function in which `site` lies. */
  caller?: string;
}

/** A database query. */
export interface DbQueryEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "db.query";
  /** The client that ran it, such as `prisma`. */
  provider: string;
  /** The model or table. */
  model?: string;
  /** What was done, such as `findMany` or `select`. */
  operation: string;
  /** How the query ended. */
  status: Status;
  /** How long the query took. */
  duration_ms: number;
  /** The database's or the client's code, such as `P2002` or `23505`. */
  errorCode?: string;
  /** The SQL, with every literal as `?` and lists folded. */
  statement?: string;
  /** Where no SQL is stored, a short hash of what `statement` would be. */
  fingerprint?: string;
  /** How many rows were returned or changed. */
  rows?: number;
  /** The line of the app's source that ran the query. */
  site?: string;
  /** The line that called the function in which `site` lies. */
  caller?: string;
}

/** A job was asked for. Its `parentSpanId` is the sender's span. */
export interface JobDispatchEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "job.dispatch";
  /** The event or queue that was sent to. */
  eventName: string;
}

/** A job began. It shares its `spanId` with the {@link JobEndEvent}. */
export interface JobStartEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "job.start";
  /** The function that runs. */
  functionId: string;
  /** The platform's id for this run. */
  runId?: string;
  /** The attempt, as the platform counts it. */
  attempt?: number;
}

/** A job ended. */
export interface JobEndEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "job.end";
  /** The function that ran. */
  functionId: string;
  /** The platform's id for this run. */
  runId?: string;
  /** The attempt, as the platform counts it. */
  attempt?: number;
  /** How the job ended. */
  status: Status;
  /** How long the job took. */
  duration_ms: number;
}

/** One step of a job. */
export interface JobStepEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "job.step";
  /** The step's name. */
  stepId: string;
  /** The attempt, as the platform counts it. */
  attempt?: number;
  /** How the step ended. */
  status: Status;
  /** How long the step took. */
  duration_ms: number;
}

/** A call to a language model. It never holds the prompt or the reply. */
export interface LlmCallEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "llm.call";
  /** The model's provider. */
  provider: string;
  /** The model's id. */
  model: string;
  /** Tokens sent. */
  inputTokens?: number;
  /** Tokens received. */
  outputTokens?: number;
  /** Why the model stopped. */
  finishReason?: string;
  /** How the call ended. */
  status: Status;
  /** How long the call took. */
  duration_ms: number;
}

/** A tool that a model called. It never holds the arguments or the result. */
export interface LlmToolEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "llm.tool";
  /** The tool's name. */
  name: string;
  /** How the tool ended. */
  status: Status;
  /** How long the tool took. */
  duration_ms: number;
}

/** Any other timed work. */
export interface SpanEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "span";
  /** What the work is. */
  name: string;
  /** How the work ended. */
  status: Status;
  /** How long the work took. */
  duration_ms: number;
  /** The span's role, in OpenTelemetry's terms. */
  spanKind?: "internal" | "server" | "client" | "producer" | "consumer";
}

/** A message. */
export interface LogEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "log";
  /** Its severity. `error` and `fatal` count as failures. */
  level: LogLevel;
  /** Its text. */
  message: string;
  /** From level `warn` up, the line of the app's source that logged it. */
  site?: string;
  /** The line that called the function in which `site` lies. */
  caller?: string;
}

/** A measured value. */
export interface MetricEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "metric";
  /** What was measured. */
  name: string;
  /** The measurement. */
  value: number;
  /** Its unit. */
  unit?: string;
}

/** The library's own trouble, such as dropped events. */
export interface DiagnosticEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "diagnostic";
  /** A stable name for the trouble. */
  code: string;
  /** The cause, and the way out. */
  message: string;
  /** How many records it cost. */
  count?: number;
}

/** What the inbound adapters write. */
export type HttpEvents = HttpRequestEvent;

/** What the job adapters write. */
export type JobEvents = JobStartEvent | JobEndEvent | JobDispatchEvent | JobStepEvent;

/** What the traced `fetch` writes. */
export type ExternalEvents = ExternalCallEvent;

/** What the database adapters write. */
export type DbEvents = DbQueryEvent;

/** What the Supabase adapter writes. */
export type SupabaseEvents = DbQueryEvent | ExternalCallEvent;

/** Every built-in kind. */
export type PresetEvents =
  | HttpEvents
  | JobEvents
  | ExternalEvents
  | DbEvents
  | LlmCallEvent
  | LlmToolEvent
  | SpanEvent
  | LogEvent
  | MetricEvent
  | DiagnosticEvent;

/** A record of any kind, with whatever fields it has. */
export type TelemetryRecord = BaseTelemetryEvent & Record<string, unknown>;

/** All that an adapter needs of a telemetry. */
export interface Emitter<E = PresetEvents> {
  /** Takes one complete record. */
  emit(event: E): void;
}
