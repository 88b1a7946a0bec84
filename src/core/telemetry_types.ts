import type { Started } from "./context/context.ts";
import type { Attrs, BaseTelemetryEvent, LogLevel, TelemetryRecord } from "./records/records.ts";
import type { RedactOptions } from "./serialize/redact.ts";
import type { Sink } from "./sink.ts";

/** Where the log file is, and when it rotates. */
export interface FileSinkOptions {
  /** The folder. By default `AGENT_TELEMETRY_DIR`, else `logs`. */
  logDir?: string;
  /** The file's name. By default `telemetry.jsonl`. */
  filename?: string;
  /** The size in bytes at which the file rotates. By default 5,000,000. With 0 or `Infinity` it never does. */
  maxSize?: number;
  /** How many rotated files to keep, as `<filename>.1` (the newest) and up. By default 3. */
  maxBackups?: number;
}

/** The options of `createTelemetry`. */
export interface TelemetryConfig extends FileSinkOptions {
  /** What a console line starts with. By default `[TEL]`. */
  prefix?: string;
  /** Asked at every emit. While it is false, or throws, nothing is written. */
  isEnabled?: () => boolean;
  /** The service's name, stamped on every record. */
  app?: string;
  /** The service's environment, stamped on every record. */
  env?: string;
  /** The service's release, stamped on every record. */
  version?: string;
  /** Replaces the default: the file, or the console where files don't last. */
  sinks?: readonly Sink[];
  /** `false` drops errors' messages, which may quote user data, and keeps their names, codes and stack frames. */
  errorDetail?: boolean;
  /** `false` turns redaction off. An object adds to the built-in rules. */
  redact?: boolean | RedactOptions;
}

/** The last argument of `withSpan`, `log`, `metric` and `captureException`. */
export interface RecordOptions {
  /** Details to record. */
  attrs?: Attrs;
}

/** The running span, as `withSpan` hands it to its function. */
export interface Span {
  /** Adds to the span's `attrs`. */
  set(attrs: Attrs): void;
}

/** What `stats()` gives. */
export interface TelemetryStats {
  /** Records handed to the sinks, the library's own diagnostics aside. */
  emitted: number;
  /** Records that could not be made, or that a sink lost. */
  dropped: number;
}

/** An event as `emit` takes it: the trace id may be left out. */
export type EventInput<E> = E extends unknown
  ? { [Key in keyof E as Exclude<Key, "traceId" | "timestamp">]: E[Key] } & { traceId?: string; timestamp?: string }
  : never;

/** Any event at all: what `emit` takes when `createTelemetry` is given no type. */
export type AnyEvent = BaseTelemetryEvent | TelemetryRecord;

/** Writes records. No method throws, but for `withSpan` rethrowing its function's own error. */
export interface Telemetry<E extends { kind: string } = AnyEvent> {
  /** Writes one record. `traceId`, `parentSpanId` and `timestamp` are filled in when absent. */
  emit(event: EventInput<E>): void;
  /** Times `fn` as a span, and returns what it returns. Work inside it becomes its children. */
  withSpan<T>(name: string, fn: (span: Span) => T, options?: RecordOptions): Started<T>;
  /** Writes a `log` record. */
  log(level: LogLevel, message: string, options?: RecordOptions): void;
  /** Writes a `metric` record. */
  metric(name: string, value: number, unit?: string, options?: RecordOptions): void;
  /** Writes a `log` record at level `error`, with the `exception`. */
  captureException(error: unknown, options?: RecordOptions): void;
  /** Resolves once every sink has delivered or given up what it holds. */
  flush(): Promise<void>;
  /** Flushes and closes the sinks. Later records are counted as dropped. */
  close(): Promise<void>;
  /** How many records were written and lost. */
  stats(): TelemetryStats;
}
