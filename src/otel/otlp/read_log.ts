/** One OTLP log record as ours. */

import { isObject, textOf } from "../../core/records/record_fields.ts";
import type { ExceptionInfo, LogLevel, TelemetryRecord } from "../../core/records/records.ts";
import { attributesOf } from "../incoming/attributes.ts";
import { EXCEPTION_ATTRIBUTES, exceptionFromStack, exceptionIn } from "../incoming/exception.ts";
import { takeSite } from "../incoming/map_span.ts";
import { cleanException, cleanMessage } from "../incoming/private_data.ts";
import { TRACEBACK } from "../incoming/python_traceback.ts";
import type { Restore } from "./own_records.ts";
import { storedAttributes } from "./read_span.ts";
import { nanosecondsOf, timestampOf } from "./times.ts";
import { attrsOf, idOf, type Message, valueOf } from "./values.ts";

/** Each level spans four severity numbers, from 1. The first is OpenTelemetry's `TRACE`. */
const LEVELS: LogLevel[] = ["debug", "debug", "info", "warn", "error", "fatal"];
const LEVEL_NAMES: [RegExp, LogLevel][] = [
  [/fatal|crit|emerg|alert|panic/i, "fatal"],
  [/err|severe/i, "error"],
  [/warn/i, "warn"],
  [/debug|trace|fine/i, "debug"],
];
/** An error that a console printed, which is how Deno sends one. */
const PRINTED_ERROR = /\b\w*(?:Error|Exception)\b(?: \[\w+\])?: .*(?:\n\s+at .*)+/;

function levelOf({ severityNumber, severityText }: Message, hasException: boolean): LogLevel {
  const numbered = typeof severityNumber === "number" && LEVELS[Math.ceil(severityNumber / 4) - 1];
  const name = `${textOf(severityNumber)} ${textOf(severityText)}`;
  return numbered || LEVEL_NAMES.find(([pattern]) => pattern.test(name))?.[1] || (hasException ? "error" : "info");
}

/** Takes a printed error's stack out of a message. */
function splitMessage(text: string): { message: string; exception?: ExceptionInfo } {
  if (!text.includes("\n")) return { message: text };
  const printed = PRINTED_ERROR.exec(text.slice(0, 16_384));
  if (printed) {
    return { message: text.slice(0, text.indexOf("\n", printed.index)), exception: exceptionFromStack(printed[0]) };
  }
  const tracebackAt = text.search(TRACEBACK);
  if (tracebackAt < 0) return { message: text };
  return { message: text.slice(0, tracebackAt).trimEnd(), exception: exceptionFromStack(text.slice(tracebackAt)) };
}

export function readLog(log: Message, newTraceId: () => string, restore?: Restore): TelemetryRecord {
  const given = attrsOf(log.attributes);
  const attributes = attributesOf(given);
  attributes.take(...EXCEPTION_ATTRIBUTES);
  const eventName = textOf(log.eventName) || attributes.take("event.name");
  // The body of a GenAI event is the prompt or the reply.
  const body = eventName.startsWith("gen_ai.") ? undefined : valueOf(log.body);
  const thrown = exceptionIn(given);
  const level = levelOf(log, !!thrown);
  const time = nanosecondsOf(log.timeUnixNano) ?? nanosecondsOf(log.observedTimeUnixNano);
  const traceId = idOf(log.traceId, 32);
  const record: TelemetryRecord = {
    kind: "log",
    traceId: traceId ?? newTraceId(),
    parentSpanId: traceId && idOf(log.spanId, 16),
    timestamp: time ? timestampOf(time) : undefined,
    level,
  };
  if (restore) {
    const kind = eventName || "log";
    return restore({ ...record, kind, message: body, exception: thrown, attrs: attributes.rest() }, given);
  }

  const text = isObject(body) ? textOf(body.message ?? body.msg) : typeof body === "object" ? "" : String(body ?? "");
  const { message, exception } = splitMessage(text.trimEnd());
  const site = takeSite(attributes);
  return {
    ...record,
    message: cleanMessage(message) || eventName || (thrown ?? exception)?.name || "",
    exception: cleanException(thrown ?? exception),
    site: level === "debug" || level === "info" ? undefined : site,
    attrs: storedAttributes({ ...isObject(body) ? body : Array.isArray(body) && { body }, ...attributes.rest() }),
  };
}
