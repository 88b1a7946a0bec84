/**
 * What an event of `wrangler tail` or Logpush says by itself. A Worker that ran out of memory or time could write no
 * record of that, and one that crashed may never have been traced.
 */

import { createHash } from "node:crypto";
import { attempt } from "../../core/attempt.ts";
import { causeChain } from "../../core/records/causes.ts";
import type { ExceptionInfo, TelemetryRecord } from "../../core/records/records.ts";
import { redactText } from "../../core/serialize/redact.ts";
import { cleanDriverMessage } from "../../instrument/query/driver_message.ts";
import { withoutQueryData } from "../../instrument/query/query_data.ts";
import { isObject, isoTime, textOf } from "../record_fields.ts";

type Fields = Record<string, unknown>;

/** A client that leaves is no failure of the Worker. */
const HARMLESS_OUTCOMES = ["ok", "canceled", "responseStreamDisconnected", "unknown"];
const REASONS: Record<string, string> = {
  exception: "The Worker threw an uncaught exception",
  exceededMemory: "The Worker exceeded its memory limit",
  exceededCpu: "The Worker exceeded its CPU time limit",
  exceededWallTime: "The Worker exceeded its wall time limit",
};
/** What Logpush and the runtime put in place of the logs that they cut. */
const TRUNCATION = /<<<Logpush: [\w ]*truncated>>>|^Log size limit exceeded/;
const URL_QUERY = /(https?:\/\/[^\s?#]*)[?#]\S*/g;
const SQLITE_ENDING = /(?: at offset \d+)?: SQLITE_\w+(?: \(extended: \w+\))?$/;
const MAX_TEXT = 4000;

/** `wrangler tail` spells a name as `outcome`, and Logpush as `Outcome`. */
function read(holder: unknown, name: string): unknown {
  if (!isObject(holder)) return undefined;
  return holder[name] ?? holder[name[0].toUpperCase() + name.slice(1)] ?? holder[name.toUpperCase()];
}

function readList(holder: unknown, name: string): unknown[] {
  const value = read(holder, name);
  return Array.isArray(value) ? value : [];
}

/** This text has passed through no telemetry, so nothing has redacted it yet. */
function cleanText(value: unknown): string {
  const text = withoutQueryData(textOf(value).slice(0, MAX_TEXT).replace(URL_QUERY, "$1"));
  return redactText(/D1_\w+: |SQLITE_/.test(text) ? cleanDriverMessage(text.replace(SQLITE_ENDING, "")) : text);
}

function describeException(thrown: unknown): ExceptionInfo {
  const exception: ExceptionInfo = { name: cleanText(read(thrown, "name")) || "Error" };
  exception.message = cleanText(read(thrown, "message"));
  const frames = textOf(read(thrown, "stack")).split("\n").filter((line) => /^\s+at /.test(line));
  if (frames.length > 0) exception.stack = frames.slice(0, 50).map(cleanText).join("\n");
  return exception;
}

/** What went wrong, less the exceptions that the Worker's own records hold already. */
function unrecordedFailures(event: Fields, outcome: string, own: TelemetryRecord[]): ExceptionInfo[] {
  const recorded = own.filter(({ kind }) => kind !== "external.call" && kind !== "db.query")
    .flatMap(({ exception }) => causeChain(exception));
  const thrown = readList(event, "exceptions").map(describeException);
  // A record may have left out part of the message, or all of it. The runtime calls an error's subclass `Error`.
  const isRecorded = ({ name, message = "" }: ExceptionInfo): boolean =>
    recorded.some((each) =>
      each.message ? message.includes(textOf(each.message)) : [each.name, "Error"].includes(name)
    );
  const isHandlersOwn = outcome === "exception" && thrown.length === 1 && !!handlerAmong(own)?.exception;
  const failures = isHandlersOwn ? [] : thrown.filter((exception) => !isRecorded(exception));
  const isExplained = outcome === "exception" && (thrown.length > 0 || recorded.length > 0);
  if (HARMLESS_OUTCOMES.includes(outcome) || isExplained) return failures;

  const message = Object.hasOwn(REASONS, outcome) ? REASONS[outcome] : `The Worker ended with the outcome ${outcome}`;
  // Beside a limit's outcome, the runtime's own exception says the same again.
  return [{ name: outcome, message }, ...failures.filter((each) => !/exceeded .*limit/i.test(each.message!))];
}

function isTruncated(event: Fields): boolean {
  const texts = readList(event, "logs").flatMap((log) => readList(log, "message"));
  return read(event, "truncated") === true || texts.some((text) => typeof text === "string" && TRUNCATION.test(text));
}

/** The record that the handler would have written, had it come to its end. */
function describeHandler(event: Fields): Fields & { kind: string } {
  const trigger = read(event, "event");
  const request = read(trigger, "request");
  if (request) {
    const path = attempt(() => redactText(new URL(textOf(read(request, "url"))).pathname)) ?? "/";
    const status = Number(read(read(trigger, "response"), "status")) || 500;
    return { kind: "http.request", method: cleanText(read(request, "method")) || "GET", path, status };
  }
  const [cron, queue, method, entrypoint, type] = [
    ...["cron", "queue", "rpcMethod"].map((name) => read(trigger, name)),
    ...["entrypoint", "eventType"].map((name) => read(event, name)),
  ].map(cleanText);
  const label = (name: string): string => entrypoint ? `${entrypoint}.${name}` : name;
  if (method) return { kind: "span", name: label(method), spanKind: "server", status: "error" };
  const otherName = read(trigger, "scheduledTime") ? "alarm" : read(trigger, "rcptTo") ? "email" : type || "handler";
  const functionId = cron ? `cron:${cron}` : queue ? `queue:${queue}` : label(otherName);
  return { kind: "job.end", functionId, status: "error" };
}

/** The handler's own record, if it got to write one. */
function handlerAmong(own: TelemetryRecord[]): TelemetryRecord | undefined {
  return own.findLast(({ kind, spanKind }) => kind === "http.request" || kind === "job.end" || spanKind === "server");
}

/** The span that records hang under, but that never ended. */
function unendedSpanOf(own: TelemetryRecord[]): string | undefined {
  const ended = new Set(own.map(({ spanId }) => spanId));
  return own.find(({ parentSpanId }) => parentSpanId && !ended.has(parentSpanId))?.parentSpanId;
}

/** The records to add for an event, of which `own` are the records in its logs. None for any other value. */
export function recordsOfOutcome(event: Fields, own: TelemetryRecord[]): TelemetryRecord[] {
  const outcome = cleanText(read(event, "outcome"));
  if (!outcome) return [];
  const failures = unrecordedFailures(event, outcome, own);
  const hasGap = isTruncated(event);
  if (failures.length === 0 && !hasGap) return [];

  // Every pass over a log, and every later command, has to arrive at the same ids.
  const digits = createHash("sha256").update(attempt(() => JSON.stringify(event)) ?? "").digest("hex");
  const handler = handlerAmong(own);
  const startedAt = Number(read(event, "eventTimestamp") ?? read(event, "eventTimestampMs"));
  const duration = Number(read(event, "wallTime") ?? read(event, "wallTimeMs")) || 0;
  const common = {
    traceId: (handler ?? own[0])?.traceId ?? digits.slice(0, 32),
    timestamp: startedAt ? isoTime(startedAt + duration) : own.at(-1)?.timestamp,
    app: own[0]?.app ?? (cleanText(read(event, "scriptName")) || undefined),
  };

  const records: TelemetryRecord[] = [];
  let parentSpanId = handler?.spanId ?? unendedSpanOf(own);
  // Where the outcome is harmless, an exception came from background work and the handler itself did not fail.
  if (!handler && failures.length > 0 && outcome !== "ok") {
    const exception = failures.shift()!;
    const start = own.find(({ kind }) => kind === "job.start");
    const described = start ? { ...start, kind: "job.end", status: "error" } : describeHandler(event);
    parentSpanId = start?.spanId ?? parentSpanId ?? digits.slice(32, 48);
    const end = { spanId: parentSpanId, duration_ms: duration, error: exception.name, exception };
    records.push({ ...described, ...common, ...end });
  }
  for (const exception of failures) {
    const { name, message } = exception;
    records.push({ kind: "log", ...common, parentSpanId, level: "error", message, error: name, exception });
  }
  if (hasGap) {
    const message =
      "Cloudflare truncated the logs of an invocation, so records are missing. Log less, or send by OTLP.";
    records.push({ kind: "diagnostic", ...common, code: "logs_truncated", message });
  }
  return records;
}
