/** Passes over an opened log. */

import { Buffer } from "node:buffer";
import { setImmediate } from "node:timers/promises";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { QueryError } from "../query_error.ts";
import { plural, quote } from "../wording.ts";
import { createDecoder, type Decoder } from "./decoder.ts";
import type { Input } from "./inputs.ts";
import { interleave } from "./interleave.ts";
import { OVERLONG_LINE } from "./line_blocks.ts";
import { streamRecords } from "./stream_records.ts";

/** Small enough for its text to die young, which keeps memory flat. */
const CHUNK_BYTES = 120_000;
/** Reads are synchronous, which is faster, so a server that asks gets its turn after this many. */
const CHUNKS_PER_TURN = 32;

/** Ways to read less. A pass may still give records that they would have ruled out. */
export interface Shortcuts {
  /** False for bytes that can't hold a wanted record. */
  mayHold?: (block: Buffer) => boolean;
  wantsTrace?: (traceId: string) => boolean;
}

export interface LogReader {
  inputs: Input[];
  pass(shortcuts?: Shortcuts): AsyncGenerator<TelemetryRecord[], void>;
  /** Of the latest pass. It is exact only when that took no shortcuts. */
  skippedLines: number;
}

/** Whether a block ends with a line of JSON, and so can't end in the middle of a value that spans lines. */
function endsWithJsonLine(block: Buffer): boolean {
  const start = block.lastIndexOf(10, -2) + 1;
  return /^[^{]*\{"(?:kind|traceId|timestamp)":/.test(block.toString("latin1", start, start + 120));
}

function describeContent(input: Input, { skippedLines, firstSkipped = "" }: Decoder): string {
  let looks = `text that starts ${quote(firstSkipped.slice(0, 80))}`;
  if (firstSkipped === OVERLONG_LINE) looks = "a line of over 1 MB, which is more than is read";
  else if (/[\0\ufffd]/.test(firstSkipped)) looks = "binary data";
  else if (/^\s*[{[]\s*("|$)/.test(firstSkipped)) {
    looks = `JSON that is torn or has no "kind" and "traceId": ${quote(firstSkipped.slice(0, 80))}`;
  }
  const content = skippedLines === 0 ? "It has no entries" : `It looks like ${looks} (${plural(skippedLines, "line")})`;
  return `No records in ${quote(input.name)}. ${content}.`;
}

export function logReader(inputs: Input[], notes: string[], onProgress?: (fraction: number) => void): LogReader {
  const totalBytes = inputs.reduce((sum, { size }) => sum + size, 0);

  async function* pass({ mayHold, wantsTrace }: Shortcuts = {}): AsyncGenerator<TelemetryRecord[], void> {
    const barren: string[] = [];
    const filled = inputs.filter(({ size }) => size > 0);
    let bytesRead = 0;
    let chunksRead = 0;
    reader.skippedLines = 0;

    async function* chunksOf(input: Input): AsyncGenerator<Buffer> {
      // Fresh memory for each chunk would cost more than the reading.
      const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, input.size));
      for (let position = 0; position < input.size; position += CHUNK_BYTES) {
        const chunk = input.read(position, buffer.subarray(0, input.size - position));
        bytesRead += chunk.length;
        yield chunk;
        if (++chunksRead % CHUNKS_PER_TURN > 0) continue;
        onProgress?.(bytesRead / totalBytes);
        await setImmediate();
      }
    }

    async function* recordsOf(input: Input): AsyncGenerator<TelemetryRecord[], void> {
      // Shortcuts wait for the first record, so that a file without any is always found out.
      let hasRecords = false;
      const decoder = createDecoder(wantsTrace && ((traceId) => !hasRecords || wantsTrace(traceId)));
      const canSkip = mayHold && ((block: Buffer) => hasRecords && !mayHold(block) && endsWithJsonLine(block));
      try {
        for await (const batch of streamRecords(chunksOf(input), decoder, canSkip)) {
          hasRecords ||= batch.length > 0;
          if (batch.length > 0) yield batch;
        }
      } catch (error) {
        throw new QueryError("unreadable", `Can't read ${quote(input.name)}: ${(error as Error).message}`);
      }
      reader.skippedLines += decoder.skippedLines;
      for (const doubt of hasRecords ? Object.values(decoder.doubts) : []) {
        const note = `${quote(input.name)} ${doubt}`;
        if (!notes.includes(note)) notes.push(note);
      }
      if (!hasRecords) barren.push(describeContent(input, decoder));
    }

    yield* interleave(filled, recordsOf);

    if (barren.length === filled.length) {
      const expected = 'A record is a JSON object with "kind" and "traceId", alone on its line or in console output.';
      throw new QueryError("no_records", `${barren[0]} ${expected}`);
    }
    for (const note of barren.slice(0, 2)) if (!notes.includes(note)) notes.push(note);
  }

  const reader: LogReader = { inputs, pass, skippedLines: 0 };
  return reader;
}
