import { Buffer } from "node:buffer";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { createDecoder, type Decoder } from "./decoder.ts";
import { lineBlocks } from "./line_blocks.ts";
import { textBytes } from "./text_bytes.ts";

/** Whether a stream that begins with these bytes is OTLP. */
function isOtlp(head: Buffer): boolean {
  return /^\s*\{\s*"resource[SLM]/.test(head.toString("utf8", 0, 64));
}

/** The records in a stream of any form that a log can have, in batches. `canSkip` spares blocks the parsing. */
export async function* streamRecords(
  chunks: AsyncIterable<Buffer>,
  decoder: Decoder = createDecoder(),
  canSkip?: (block: Buffer) => boolean,
): AsyncGenerator<TelemetryRecord[], void> {
  const lines = lineBlocks();
  const decode = (block: Buffer): TelemetryRecord[] =>
    decoder.isIdle() && canSkip?.(block) ? [] : decoder.decode(block);
  const text = textBytes(chunks)[Symbol.asyncIterator]();
  const first = await text.next();
  async function* whole(): AsyncGenerator<Buffer> {
    try {
      if (!first.done) yield first.value;
      yield* { [Symbol.asyncIterator]: () => text };
    } finally {
      await text.return?.();
    }
  }

  if (!first.done && isOtlp(first.value)) {
    // Its ids and texts are not spelled as in the records that it gives, so nothing is skipped.
    const decodeOther = (other: string): TelemetryRecord[] =>
      lines.push(Buffer.from(`${other}\n`)).flatMap(decoder.decode);
    yield* (await import("./otlp_file.ts")).otlpRecords(whole(), decodeOther, decoder);
  } else {
    for await (const chunk of whole()) for (const block of lines.push(chunk)) yield decode(block);
  }
  yield [...lines.end().flatMap(decode), ...decoder.end()];
}
