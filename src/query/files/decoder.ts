/** Turns lines of JSON or of console text into records, and counts the lines that hold none. */

import { type Buffer, isUtf8 } from "node:buffer";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { findInLine, findInValue, withoutColours } from "./find_records.ts";
import { MAX_LINE_BYTES } from "./line_blocks.ts";
import { bracketBalance, parsePrinted } from "./printed_object.ts";
import { restoreNumbers } from "./saved_numbers.ts";
import { restoreTime } from "./saved_times.ts";

/** What a process runner puts before every line: `api-1 | `, `[api] `, `web:dev: `, then perhaps a time. */
const RUNNER_PREFIX =
  /^([\w.-]{1,80} {0,40}\| ?|\[[^\]\s]{1,80}\] |[\w@/.-]{1,80}:[\w:-]{1,40}: )?(?:\d{4}-\S{15,35} )?/;
const MAX_OPEN_VALUES = 32;
const NOT_UTF8 = "is not all UTF-8, so some letters show as \ufffd. Save it as UTF-8, not in a code page.";
const KIND_KEY = '"kind":"';
const USUAL_OPENING = /\{"kind":"(?!process\.|mark")[\w.]*","traceId":"(\w*)"/y;
const TRACE_ID_KEY = '"traceId":"';

/** A value that is printed over several lines, and has not ended yet. */
interface OpenValue {
  lines: string[];
  length: number;
  depth: number;
}

export interface Decoder {
  /** The records that a block of whole lines completes. */
  decode(block: Buffer): TelemetryRecord[];
  /** Gives up on values that never ended. */
  end(): TelemetryRecord[];
  /** Whether the lines so far left no value open. */
  isIdle(): boolean;
  skippedLines: number;
  firstSkipped?: string;
  /** What may have been misread, each as the end of a sentence that begins with the file's name. */
  doubts: { encoding?: string; numbers?: string; times?: string };
}

/** The trace id of a JSON line, where it can be had without parsing: at the top level, and free of escapes. */
function peekTraceId(line: string): string | undefined {
  const keyAt = line.indexOf(TRACE_ID_KEY);
  if (keyAt < 0 || line.lastIndexOf("{", keyAt) > 0) return undefined;
  const kindAt = line.startsWith(KIND_KEY, 1) ? 1 : line.indexOf(KIND_KEY);
  // The few records about a process, and marks, are always parsed: a survey has to know them after its first pass.
  if (kindAt < 0 || line.startsWith('"kind":"process.', kindAt) || line.startsWith('"kind":"mark"', kindAt)) {
    return undefined;
  }
  const start = keyAt + TRACE_ID_KEY.length;
  const id = line.slice(start, line.indexOf('"', start));
  return id.includes("\\") ? undefined : id;
}

/** The same for a line that begins as this package writes it, which spares the cutting out of the line. */
function usualTraceId(text: string, start: number): string | undefined {
  USUAL_OPENING.lastIndex = start;
  return USUAL_OPENING.exec(text)?.[1];
}

/** `wantsTrace` is asked before a plain JSON line is parsed, and can spare that work. Other lines are always parsed. */
export function createDecoder(wantsTrace?: (traceId: string) => boolean): Decoder {
  /** By runner prefix, since the lines of several services interleave. */
  const open = new Map<string, OpenValue>();
  let found: TelemetryRecord[] = [];

  function skip(line: string): void {
    if (!line.trim()) return;
    decoder.skippedLines++;
    decoder.firstSkipped ??= line.slice(0, 200);
  }

  /** What looked like one value was not, but its lines may each hold a record. */
  function abandon(label: string): void {
    for (const line of open.get(label)!.lines) if (!findInLine(line, found)) skip(line);
    open.delete(label);
  }

  function extend(label: string, value: OpenValue, text: string): void {
    value.lines.push(text);
    value.length += text.length + 1;
    value.depth += bracketBalance(text);
    if (value.depth > 0 && value.length <= MAX_LINE_BYTES) return;
    const printed = value.lines.join("\n");
    const parsed = parsePrinted(printed.slice(value.lines[0].lastIndexOf("{"), printed.lastIndexOf("}") + 1));
    if (findInValue(parsed, found)) open.delete(label);
    else abandon(label);
  }

  function readConsoleLine(raw: string): void {
    const line = withoutColours(raw).trimEnd();
    const [prefix, label = ""] = RUNNER_PREFIX.exec(line)!;
    const text = line.slice(prefix.length);
    const value = open.get(label);
    if (value && /^(?:[\s}\]"]|$)/.test(text)) return extend(label, value, text);
    if (value) abandon(label);
    if (text.endsWith("{") && open.size < MAX_OPEN_VALUES) open.set(label, { lines: [text], length: 0, depth: 1 });
    else if (!findInLine(line, found)) skip(line);
  }

  function readJsonLine(line: string, isWanted: boolean): void {
    if (open.has("")) abandon("");
    const traceId = wantsTrace && !isWanted ? peekTraceId(line) : undefined;
    if (traceId !== undefined && !wantsTrace!(traceId)) return;
    try {
      if (!findInValue(JSON.parse(line), found)) skip(line);
    } catch {
      if (!findInLine(withoutColours(line), found)) skip(line);
    }
  }

  function takeFound(): TelemetryRecord[] {
    const records = found;
    found = [];
    for (const record of records) {
      const unread = restoreNumbers(record);
      if (unread) decoder.doubts.numbers ??= `has text where a number belongs (${unread}), which is not counted.`;
      const doubt = restoreTime(record);
      if (doubt) decoder.doubts.times ??= doubt;
    }
    return records;
  }

  const decoder: Decoder = {
    decode(block) {
      if (!isUtf8(block)) decoder.doubts.encoding = NOT_UTF8;
      const text = block.toString("utf8");
      for (let start = 0, end = 0; start < text.length; start = end + 1) {
        end = text.indexOf("\n", start);
        if (end < 0) end = text.length;
        const traceId = wantsTrace && open.size === 0 ? usualTraceId(text, start) : undefined;
        if (traceId !== undefined && !wantsTrace!(traceId)) continue;
        const line = text.slice(start, end);
        if (line.startsWith('{"')) readJsonLine(line, traceId !== undefined);
        else readConsoleLine(line);
      }
      return takeFound();
    },
    end() {
      for (const label of [...open.keys()]) abandon(label);
      return takeFound();
    },
    isIdle: () => open.size === 0,
    skippedLines: 0,
    doubts: {},
  };
  return decoder;
}
