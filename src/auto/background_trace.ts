/** Work outside any request, such as a seed's queries, would otherwise be a trace for each record. */

import { generateTraceId } from "../core/context/ids.ts";
import type { Fields } from "../core/context/span.ts";
import { isFailure } from "../core/records/is_failure.ts";
import type { ExceptionInfo } from "../core/records/records.ts";

/** A pause of this length ends a stretch of work. */
const PAUSE_MS = 1000;
const MAX_RECORDS = 1000;

let stretch = { traceId: "", records: 0, lastAt: -Infinity };
let failure: { traceId: string; record: Fields; message: string; at: number } | undefined;

function stretchTrace(now: number): string {
  if (now - stretch.lastAt > PAUSE_MS || stretch.records >= MAX_RECORDS) {
    stretch = { traceId: generateTraceId(), records: 0, lastAt: now };
  }
  stretch.records++;
  stretch.lastAt = now;
  return stretch.traceId;
}

/** The record of a failure that has only just happened outside any trace. */
export function recentFailure(): Fields | undefined {
  return failure && performance.now() - failure.at < PAUSE_MS ? failure.record : undefined;
}

/** Whether a record tells of the latest failure. A query, or the same log once more, is that failure happening again. */
function isSequel({ kind }: Fields, message: string): boolean {
  if (!recentFailure() || !failure?.message || kind === "db.query") return false;
  const isRepeat = kind === failure.record.kind && message === failure.message;
  return !isRepeat && message.includes(failure.message);
}

/** Healthy work shares a trace. A failure has its own, which the log or the crash that repeats its message joins. */
export function backgroundTraceOf(record: Fields): string {
  const at = performance.now();
  if (!isFailure(record)) return stretchTrace(at);
  const message = String((record.exception as ExceptionInfo | undefined)?.message || record.message || "");
  failure = { traceId: isSequel(record, message) ? failure!.traceId : generateTraceId(), record, message, at };
  return failure.traceId;
}
