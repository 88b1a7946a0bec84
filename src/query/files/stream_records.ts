import type { Buffer } from "node:buffer";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { createDecoder, type Decoder } from "./decoder.ts";
import { lineBlocks } from "./line_blocks.ts";
import { textBytes } from "./text_bytes.ts";

/** The records in a stream of any form that a log can have, in batches. `canSkip` spares blocks the parsing. */
export async function* streamRecords(
  chunks: AsyncIterable<Buffer>,
  decoder: Decoder = createDecoder(),
  canSkip?: (block: Buffer) => boolean,
): AsyncGenerator<TelemetryRecord[], void> {
  const lines = lineBlocks();
  const decode = (block: Buffer): TelemetryRecord[] =>
    decoder.isIdle() && canSkip?.(block) ? [] : decoder.decode(block);
  for await (const chunk of textBytes(chunks)) {
    for (const block of lines.push(chunk)) yield decode(block);
  }
  yield [...lines.end().flatMap(decode), ...decoder.end()];
}
