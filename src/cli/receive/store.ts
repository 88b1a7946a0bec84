/** Writes received records to the log, redacted and bounded like any other. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { attachSink } from "../../core/sink.ts";
import type { FileSinkOptions } from "../../core/telemetry_types.ts";
import { createLineWriter } from "../../otel/otlp/record_line.ts";
import { fileSink } from "../../sinks/file_sink.ts";

/** The records are on disk when it returns. */
export type Store = (records: TelemetryRecord[]) => void;

export function createStore(options: FileSinkOptions, note: (text: string) => void): Store {
  const sink = fileSink(options);
  attachSink(sink, { report: (_code, message) => note(message), drop() {} });
  const lineOf = createLineWriter(Date.now);
  return (records) => {
    for (const record of records) sink.write(lineOf(record));
    sink.flush!();
  };
}
