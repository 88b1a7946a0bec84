/** Takes a Worker's reports out of what wrangler prints. */

import type * as Readline from "node:readline";
import type * as Stream from "node:stream";
import type { Foreign } from "../../../auto/hook.ts";
import { attempt } from "../../../core/attempt.ts";
import { builtin } from "../../../core/runtime.ts";
import type { ReportReader } from "./report_reader.ts";

function withoutReports(stdout: Stream.Readable, reader: ReportReader): Stream.Readable {
  const shown = new (builtin<typeof Stream>("stream")!.PassThrough)();
  builtin<typeof Readline>("readline")!.createInterface({ input: stdout })
    .on("line", (line) => reader.read(attempt(() => JSON.parse(line).message)) || shown.write(`${line}\n`))
    .on("close", () => shown.end());
  return shown;
}

/** The options for miniflare that do so. None for a wrangler that takes the console's output from the inspector. */
export function outputOptions(options: Foreign, reader: ReportReader): object | undefined {
  const { handleStructuredLogs, handleRuntimeStdio, structuredWorkerdLogs } = options;
  if (handleStructuredLogs) {
    return { handleStructuredLogs: (log: Foreign) => reader.read(log.message) || handleStructuredLogs(log) };
  }
  // Earlier versions parse the runtime's lines of JSON themselves.
  if (!handleRuntimeStdio || !structuredWorkerdLogs) return undefined;
  return {
    handleRuntimeStdio: (stdout: Stream.Readable, stderr: Stream.Readable) =>
      handleRuntimeStdio(withoutReports(stdout, reader), stderr),
  };
}
