import { checkOption, checkTypes } from "../core/check_option.ts";
import { isFailure } from "../core/records/is_failure.ts";
import { consoleLineLimit, readEnv, swallowOutputError } from "../core/runtime.ts";
import { fitLine } from "../core/serialize/serialize.ts";
import { HOST, type HostedSink, NO_HOST, type Sink } from "../core/sink.ts";
import { checkKnownOptions, printOwn } from "../core/warn.ts";

/** The options of {@link consoleSink}. */
export interface ConsoleSinkOptions {
  /** What a line starts with in the `line` format. By default the telemetry's own, else `[TEL]`. */
  prefix?: string;
  /** `line` is the prefix, a space and the JSON. `json` has no prefix. `object` is what Workers Logs indexes by field. */
  format?: "line" | "json" | "object";
}

/**
 * Prints each record, cut to the platform's line limit. Failures and diagnostics go to `console.error`, the rest to
 * `console.log`. With `AGENT_TELEMETRY_CONSOLE=stderr`, all go to `console.error`.
 *
 * @example
 * ```ts
 * import { consoleSink, createTelemetry } from "@x/agent-telemetry";
 * const telemetry = await createTelemetry({ sinks: [consoleSink({ format: "json" })] });
 * ```
 */
export function consoleSink(options: ConsoleSinkOptions = {}): Sink {
  const { prefix, format = "line" } = options;
  checkKnownOptions(options, "prefix format");
  checkTypes(options, "string", "prefix");
  checkOption("format", format, ["line", "json", "object"].includes(format), '"line", "json" or "object"');
  const lineLimit = consoleLineLimit();
  // Standard output may be a protocol, as an MCP server's is.
  const isStdoutTaken = readEnv("AGENT_TELEMETRY_CONSOLE") === "stderr";
  let host = NO_HOST;

  const sink: HostedSink = {
    write(line) {
      const lead = format === "line" ? `${prefix ?? host.prefix ?? "[TEL]"} ` : "";
      const json = fitLine(line, lineLimit - lead.length);
      const record = JSON.parse(json);
      const isTrouble = isFailure(record) || record.kind === "diagnostic";
      const toStderr = isTrouble || isStdoutTaken;
      printOwn(toStderr ? "error" : "log", format === "object" ? record : lead + json);
      if (swallowOutputError(toStderr ? "stderr" : "stdout")) host.drop(1);
    },
    [HOST]: (given) => host = given,
  };
  return sink;
}
