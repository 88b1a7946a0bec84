import { attempt } from "./core/attempt.ts";
import { checkList, checkOption, checkTypes } from "./core/check_option.ts";
import { currentContext } from "./core/context/context.ts";
import { describeError } from "./core/records/exception.ts";
import { logDirOf } from "./core/log_location.ts";
import { createPipeline } from "./core/pipeline.ts";
import type { Attrs } from "./core/records/records.ts";
import type { RedactOptions } from "./core/serialize/redact.ts";
import { hasDurableFiles, isPermitted, isWorkers, loadBuiltin } from "./core/runtime.ts";
import { HOST, type Sink } from "./core/sink.ts";
import { type Fields, openSpan, runSpan } from "./core/context/span.ts";
import type { AnyEvent, Span, Telemetry, TelemetryConfig } from "./core/telemetry_types.ts";
import { recordCrashes } from "./core/uncaught.ts";
import { checkKnownOptions, warnOnce } from "./core/warn.ts";
import { consoleSink } from "./sinks/console_sink.ts";
import { checkFileOptions, FILE_OPTIONS, fileSink } from "./sinks/file_sink.ts";

function checkConfig(config: TelemetryConfig): void {
  checkOption("config", config, Object(config) === config, "an object");
  checkKnownOptions(config, `${FILE_OPTIONS} prefix isEnabled app env version sinks errorDetail redact`);
  checkFileOptions(config);
  checkTypes(config, "string", "prefix", "app", "env", "version");
  checkTypes(config, "function", "isEnabled");
  checkTypes(config, "boolean", "errorDetail");
  checkList("sinks", config.sinks, (sink) => typeof sink?.write === "function", "sinks");
  const { redact = true } = config;
  checkOption(
    "redact",
    redact,
    typeof redact === "boolean" || redact?.constructor === Object,
    "false or { keys, patterns }",
  );
  const { keys, patterns } = redact as RedactOptions;
  checkKnownOptions(redact as RedactOptions, "keys patterns");
  checkList("redact.keys", keys, (key) => typeof key === "string", "strings");
  checkList("redact.patterns", patterns, (pattern) => pattern instanceof RegExp, "regular expressions");
}

function defaultSink(config: TelemetryConfig): Sink {
  const { logDir, filename, maxSize, maxBackups, prefix } = config;
  const canWrite = hasDurableFiles() && isPermitted({ name: "write", path: logDirOf(config) });
  return canWrite ? fileSink({ logDir, filename, maxSize, maxBackups }) : consoleSink({ prefix });
}

/**
 * Like {@link createTelemetry}, for places without top-level `await`. On Workers with only the `nodejs_als` flag it
 * can't reach `AsyncLocalStorage`.
 *
 * @example
 * ```ts
 * import { createTelemetrySync, memorySink } from "@x/agent-telemetry";
 * const telemetry = createTelemetrySync({ app: "shop", sinks: [memorySink()] });
 * ```
 */
export function createTelemetrySync<E extends { kind: string } = AnyEvent>(config: TelemetryConfig = {}): Telemetry<E> {
  checkConfig(config);
  const unused = config.sinks &&
    FILE_OPTIONS.split(" ").find((name) => config[name as keyof TelemetryConfig] !== undefined);
  if (unused) warnOnce(`"${unused}" is ignored beside "sinks". Give it to the sink: fileSink({ ${unused} }).`);
  const { host, ...pipeline } = createPipeline(config, [...config.sinks ?? [defaultSink(config)]]);
  const { emit } = pipeline;

  const telemetry: Telemetry<E> = {
    ...pipeline,
    withSpan(name, fn, options) {
      const record: Fields = { kind: "span", name, status: undefined, attrs: options?.attrs };
      const span: Span = { set: (attrs) => void attempt(() => record.attrs = { ...record.attrs as Attrs, ...attrs }) };
      return runSpan(pipeline, openSpan(currentContext()), record, () => fn(span));
    },
    log: (level, message, options) => emit({ kind: "log", level, message, attrs: options?.attrs }),
    metric: (name, value, unit, options) => emit({ kind: "metric", name, value, unit, attrs: options?.attrs }),
    captureException(error, options) {
      const exception = describeError(error, config.errorDetail);
      const { name, message } = exception;
      emit({ kind: "log", level: "error", message: message || name, error: name, exception, attrs: options?.attrs });
    },
  };
  if (host.logDir) attempt(() => recordCrashes(telemetry as Telemetry, host.logDir!));
  return Object.assign(telemetry, { [HOST]: host });
}

/**
 * Creates a telemetry that writes to `logs/telemetry.jsonl`, or to the console where files don't last.
 * A wrong option is refused here, by name. Nothing after that throws into the host.
 *
 * @example
 * ```ts
 * import { createTelemetry, memorySink } from "@x/agent-telemetry";
 * const telemetry = await createTelemetry({ app: "shop", sinks: [memorySink()] });
 * await telemetry.withSpan("price cart", async (span) => {
 *   span.set({ items: 3 });
 *   telemetry.log("info", "priced"); // a child of the span, with no context passed
 * });
 * ```
 */
export async function createTelemetry<E extends { kind: string } = AnyEvent>(
  config?: TelemetryConfig,
): Promise<Telemetry<E>> {
  await loadBuiltin("async_hooks");
  if (!isWorkers()) await Promise.all(["fs", "path"].map(loadBuiltin));
  return createTelemetrySync(config);
}
