/** Looks up one trace, parsing only the parts of the log that may hold it. */

import { Buffer } from "node:buffer";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { endOf, isoTime } from "../record_fields.ts";
import type { Trace } from "../source.ts";
import { compareRows, type Extent, extentOf, isListed } from "../trace_row.ts";
import { createDecoder } from "./decoder.ts";
import { MAX_TRACE_RECORDS, splitByTrace } from "./group_traces.ts";
import type { Input } from "./inputs.ts";
import { lineBlocks } from "./line_blocks.ts";
import type { LogReader, Shortcuts } from "./log_reader.ts";

const MAX_CANDIDATES = 3;
const TAIL_BYTES = 200_000;
/** Text that every form of the log spells the same way, with no escapes, and is short enough for a pattern. */
const VERBATIM = /^[\w .:,=@-]{1,200}$/;

function patternOf(text: string): string {
  return text.replaceAll(".", "\\.");
}

function holding(pattern: RegExp): Shortcuts {
  return { mayHold: (block) => pattern.test(block.toString("latin1")) };
}

/** Skips what can't hold `text` in any letter case. */
export function textShortcut(text: string | undefined): Shortcuts {
  return text && VERBATIM.test(text) ? holding(new RegExp(patternOf(text), "i")) : {};
}

export async function findTraces(reader: LogReader, prefix: string): Promise<Trace[]> {
  const traces = new Map<string, Trace>();
  // A short prefix turns up within other ids everywhere, unless it has to follow a quote.
  const start = prefix.length < 8 ? `["']` : "";
  const shortcuts = VERBATIM.test(prefix) ? holding(new RegExp(start + patternOf(prefix))) : {};
  for await (const batch of reader.pass(shortcuts)) {
    for (const event of batch) {
      const { traceId } = event;
      if (!traceId.startsWith(prefix)) continue;
      if (!traces.has(traceId) && (traces.size < MAX_CANDIDATES || traceId === prefix)) {
        traces.set(traceId, { traceId, events: [] });
      }
      const trace = traces.get(traceId);
      if (trace?.events.length === MAX_TRACE_RECORDS) trace.isPartial = true;
      else trace?.events.push(event);
    }
  }
  return traces.has(prefix) ? [traces.get(prefix)!] : [...traces.values()];
}

function lastStarted(records: TelemetryRecord[]): Extent | undefined {
  return splitByTrace(records).filter(({ events }) => events.some(isListed)).map(extentOf).sort(compareRows)[0];
}

function tailOf({ size, read }: Input): TelemetryRecord[] {
  const length = Math.min(size, TAIL_BYTES);
  return lineBlocks().push(Buffer.concat([read(size - length, Buffer.alloc(length)), Buffer.from("\n")])).flatMap(
    createDecoder().decode,
  );
}

/** A pattern for the ISO 8601 times before `time`: those that have a lower digit where they first differ. */
function timesBefore(time: number): string {
  return [...isoTime(Math.floor(time)).slice(0, -1)].reduceRight((later, character) => {
    const lower = /[1-9]/.test(character) ? `[0-${Number(character) - 1}]|` : "";
    return `(?:${lower}${patternOf(character)}${later})`;
  }, "(?!)");
}

/**
 * The trace that started last, when it is the one that the ends of the files suggest. One quick pass checks that guess
 * and gathers the trace: any trace that started later has only records from then on.
 */
export async function guessLastTrace(reader: LogReader): Promise<Trace | undefined> {
  const guess = reader.inputs.flatMap((input) => lastStarted(tailOf(input)) ?? []).sort(compareRows)[0];
  if (!guess || !VERBATIM.test(guess.traceId)) return undefined;

  const pattern = `"timestamp(?!":"${timesBefore(guess.start)}[^"]*Z")|${patternOf(guess.traceId)}|timestamp: `;
  const recent: TelemetryRecord[] = [];
  for await (const batch of reader.pass(holding(new RegExp(pattern)))) {
    for (const record of batch) {
      if (record.traceId === guess.traceId || endOf(record) >= guess.start) recent.push(record);
    }
    if (recent.length > MAX_TRACE_RECORDS) return undefined;
  }
  const last = lastStarted(recent);
  if (last?.traceId !== guess.traceId || last.start < guess.start) return undefined;
  return { traceId: last.traceId, events: recent.filter(({ traceId }) => traceId === last.traceId) };
}
