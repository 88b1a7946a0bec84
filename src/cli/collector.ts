/** Puts the records in console output into the log file, for `run` and `collect`. */

import type { Buffer } from "node:buffer";
import { join } from "node:path";
import { attempt } from "../core/attempt.ts";
import { attachSink } from "../core/sink.ts";
import { createDecoder } from "../query/files/decoder.ts";
import { streamRecords } from "../query/files/stream_records.ts";
import { DEFAULT_FILENAME, logDirOf } from "../core/log_location.ts";
import { fileSink } from "../sinks/file_sink.ts";
import { mapBundleFrames } from "./bundle_frames.ts";
import type { Options } from "./options.ts";
import { warn } from "./terminal.ts";

export interface Collector {
  /** Resolves when the stream has ended. Each record is on disk before the next chunk is read. */
  collect(output: AsyncIterable<Buffer>): Promise<void>;
  file: string;
  events: number;
  skippedLines: number;
  /** Whether the file could not be written. The sink has said why. */
  hasFailed: boolean;
}

export function createCollector(options: Options): Collector {
  const sinkOptions = { logDir: options.logDir as string | undefined, maxSize: options.maxSize as number | undefined };
  const sink = fileSink(sinkOptions);
  attachSink(sink, {
    report(_code, message) {
      collector.hasFailed = true;
      warn(message);
    },
    drop() {},
  });

  const collector: Collector = {
    async collect(output) {
      const decoder = createDecoder();
      for await (const records of streamRecords(output, decoder)) {
        for (const record of records) {
          mapBundleFrames(record);
          // JSON can be nested too deeply to be written again.
          const line = attempt(() => JSON.stringify(record));
          if (line) sink.write(line);
          collector[line ? "events" : "skippedLines"]++;
        }
        await sink.flush?.();
      }
      collector.skippedLines += decoder.skippedLines;
    },
    file: join(logDirOf(sinkOptions), DEFAULT_FILENAME),
    events: 0,
    skippedLines: 0,
    hasFailed: false,
  };
  return collector;
}

/** A stream's chunks. One that is destroyed ends like any other, so that a last line without a break still counts. */
export async function* untilClosed(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    yield* stream;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_STREAM_PREMATURE_CLOSE") throw error;
  }
}
