/** Files of OTLP JSON: an export a line, as the Collector's file exporter writes them, or printed over many lines. */

import type { Buffer } from "node:buffer";
import { attempt } from "../../core/attempt.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { hexId } from "../../otel/outgoing/hex_id.ts";
import { readExport } from "../../otel/otlp/read_export.ts";
import { createLineWriter } from "../../otel/otlp/record_line.ts";
import { isObject } from "../record_fields.ts";
import type { Decoder } from "./decoder.ts";

/** An export is one batch, which may be far longer than a record's line. */
const MAX_EXPORT_LENGTH = 64_000_000;
/** Where an export starts. Within one, only a line with an indent can start with a brace. */
const BETWEEN_EXPORTS = /\n(?=\ufeff?\{)/;

async function* exportsIn(chunks: AsyncIterable<Buffer>): AsyncGenerator<string, void> {
  const decoder = new TextDecoder();
  let held = "";
  let last = "";
  for await (const chunk of chunks) {
    // The last character is looked at again, since it may be the line break before an export.
    const text = last + decoder.decode(chunk, { stream: true });
    last = text.endsWith("\n") ? "\n" : "";
    const [rest, ...started] = text.slice(0, text.length - last.length).split(BETWEEN_EXPORTS);
    if (held.length < MAX_EXPORT_LENGTH) held += rest;
    for (const start of started) {
      yield held;
      held = start;
    }
    // A pipe may stay silent for long after a whole line.
    if (!last || !held.startsWith('{"') || !held.trimEnd().endsWith("}") || held.includes("\n")) continue;
    yield held;
    held = "";
  }
  yield held;
}

/** Text that is no export goes to `decodeOther`, which finds our own records in it and counts the rest. */
export async function* otlpRecords(
  chunks: AsyncIterable<Buffer>,
  decodeOther: (text: string) => TelemetryRecord[],
  counts: Pick<Decoder, "skippedLines">,
): AsyncGenerator<TelemetryRecord[], void> {
  const lineOf = createLineWriter(() => 0);
  let position = 0;
  for await (const text of exportsIn(chunks)) {
    // Whatever follows an export on lines of its own is no part of it.
    const end = text.startsWith('{"') && text.includes("}\n") ? text.indexOf("}\n") + 1 : text.length;
    const message: unknown = attempt(() => JSON.parse(text.slice(0, end)));
    if (!isObject(message) || !(message.resourceSpans || message.resourceLogs || message.resourceMetrics)) {
      yield decodeOther(text);
      continue;
    }
    // A file is read more than once, and a log without a trace must get the same id each time.
    let seed: string | undefined;
    const newTraceId = (): string => hexId(`${++position} ${seed ??= hexId(text, 16)}`, 32);
    const { batches, rejectedSpans } = readExport(message, newTraceId);
    counts.skippedLines += rejectedSpans;
    yield batches.flatMap(({ records }) => records.map((record) => JSON.parse(lineOf(record))));
    if (end < text.length) yield decodeOther(text.slice(end));
  }
}
