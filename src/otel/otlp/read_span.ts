/** One OTLP span as a `span` record, and its events as logs under it. */

import { isObject, textOf } from "../../core/records/record_fields.ts";
import type { Attrs, ExceptionInfo, SpanLink, TelemetryRecord } from "../../core/records/records.ts";
import { SPAN_KINDS } from "../../core/records/span_kinds.ts";
import { exceptionIn, failureOf } from "../incoming/exception.ts";
import { mapSpan } from "../incoming/map_span.ts";
import { cleanAttributes, cleanException, cleanMessage, cleanName, withoutPrompts } from "../incoming/private_data.ts";
import type { Restore } from "./own_records.ts";
import { millisecondsBetween, nanosecondsOf, timestampOf } from "./times.ts";
import { attrsOf, enumOf, idOf, type Message, messagesIn } from "./values.ts";

const STATUS_CODES = ["ok", "error"];

/** The attributes to store, if any are left. */
export function storedAttributes(attributes: Attrs): Attrs | undefined {
  const attrs = withoutPrompts(cleanAttributes(attributes));
  return Object.keys(attrs).length > 0 ? attrs : undefined;
}

function linksOf(span: Message): SpanLink[] | undefined {
  const links = messagesIn(span.links).flatMap((link) => {
    const [traceId, spanId] = [idOf(link.traceId, 32), idOf(link.spanId, 16)];
    return traceId && spanId ? { traceId, spanId } : [];
  });
  return links.length > 0 ? links : undefined;
}

function thrownIn(event: Message | undefined): ExceptionInfo | undefined {
  return event?.name === "exception" ? exceptionIn(attrsOf(event.attributes)) : undefined;
}

function logOf(event: Message, span: TelemetryRecord): TelemetryRecord {
  const time = nanosecondsOf(event.timeUnixNano);
  const timestamp = time ? timestampOf(time) : span.timestamp;
  const place = { kind: "log", traceId: span.traceId, parentSpanId: span.spanId, timestamp };
  const exception = cleanException(thrownIn(event));
  // An exception that did not fail its span was handled.
  if (exception) return { ...place, level: "warn", message: exception.name, exception };
  const message = cleanMessage(textOf(event.name));
  const attrs = message.startsWith("gen_ai.") ? undefined : storedAttributes(attrsOf(event.attributes));
  return { ...place, level: "info", message, attrs };
}

/** Adds to `records`, and says whether the span was valid. */
export function readSpan(span: Message, records: TelemetryRecord[], restore?: Restore): boolean {
  const [traceId, spanId] = [idOf(span.traceId, 32), idOf(span.spanId, 16)];
  const end = nanosecondsOf(span.endTimeUnixNano);
  if (!traceId || !spanId || !end) return false;

  const attributes = attrsOf(span.attributes);
  const spanKind = enumOf(span.kind, SPAN_KINDS);
  const record: TelemetryRecord = {
    kind: "span",
    traceId,
    spanId,
    parentSpanId: idOf(span.parentSpanId, 16),
    timestamp: timestampOf(end),
    duration_ms: millisecondsBetween(nanosecondsOf(span.startTimeUnixNano) ?? end, end),
    name: restore ? textOf(span.name) : cleanName(textOf(span.name), attributes),
    spanKind: spanKind === "internal" ? undefined : spanKind,
    status: "success",
    attrs: restore ? attributes : storedAttributes(attributes),
    links: linksOf(span),
  };

  const status = isObject(span.status) ? span.status : {};
  const hasFailed = enumOf(status.code, STATUS_CODES) === "error";
  const events = messagesIn(span.events);
  // A request's own status says whether its exception was handled.
  const own = hasFailed || spanKind === "server" ? events.findLast(({ name }) => name === "exception") : undefined;
  if (hasFailed) Object.assign(record, failureOf(thrownIn(own), textOf(status.message), attributes["error.type"]));
  else record.exception = thrownIn(own);
  if (!restore) record.exception = cleanException(record.exception, attributes);

  for (const event of events) if (event !== own) records.push(logOf(event, record));
  records.push(restore ? restore(mapSpan(record), attributes) : record);
  return true;
}
