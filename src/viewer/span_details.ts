/** Everything that one record holds, laid out for a person. */

import { causeChain } from "../core/records/causes.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { routeName } from "../query/names.ts";
import { isObject, isRequest, textOf } from "../query/record_fields.ts";
import { formatFrame, userFrames } from "../query/stack_frames.ts";
import { escapeUnprintable, word } from "../query/wording.ts";
import type { ExceptionView, Field, SpanView } from "./api_types.ts";

const FRAMES_SHOWN = 5;
/** They are shown last, since they say least. */
const PLUMBING = ["timestamp", "spanId", "parentSpanId"];
const SHOWN_ELSEWHERE = ["traceId", "duration_ms"];

/** Text for a box of its own, where line breaks can't pass for anything else. Invisible characters are spelled out. */
function block(text: string): string {
  return text.split(/\r?\n/).map((line) => escapeUnprintable(line.replaceAll("\t", "  "))).join("\n");
}

function field(name: string, value: unknown, more?: Pick<Field, "filter" | "traceId">): Field {
  return { name: word(name), text: block(typeof value === "string" ? value : JSON.stringify(value)), ...more };
}

function filterFor(record: TelemetryRecord, name: string): Field["filter"] {
  const value = textOf(record[name]);
  if (!value) return undefined;
  if (name === "route" && isRequest(record)) return ["route", routeName(record)];
  if (name === "sessionId") return ["session", value];
  return name === "app" ? ["app", value] : undefined;
}

function fieldsFor(record: TelemetryRecord, name: string): Field[] {
  const value = record[name];
  if (SHOWN_ELSEWHERE.includes(name) || value === undefined) return [];
  if (name === "exception" && isObject(value)) return [];
  if (name === "attrs" && isObject(value)) return Object.keys(value).map((key) => field(`attrs.${key}`, value[key]));
  if (name === "entities" && isObject(value)) {
    return Object.entries(value).map(([key, id]) => field(key, id, { filter: ["entity", `${key}=${textOf(id)}`] }));
  }
  if (name === "links" && Array.isArray(value) && value.every((link) => textOf(link?.traceId))) {
    return value.map(({ traceId }) => field("link", traceId, { traceId: textOf(traceId) }));
  }
  return [field(name, value, { filter: filterFor(record, name) })];
}

function exceptionView(exception: Record<string, unknown>): ExceptionView {
  return {
    name: [textOf(exception.name) || "Error", exception.code].filter(textOf).map(word).join(" "),
    message: block(textOf(exception.message)),
    frames: userFrames(exception, FRAMES_SHOWN).map(formatFrame),
    stack: block(textOf(exception.stack)),
  };
}

export function detailsOf(record: TelemetryRecord): Pick<SpanView, "fields" | "exceptions" | "json"> {
  const names = [...Object.keys(record).filter((name) => !PLUMBING.includes(name)), ...PLUMBING];
  return {
    fields: names.flatMap((name) => fieldsFor(record, name)),
    exceptions: causeChain(record.exception).map(exceptionView),
    json: block(JSON.stringify(record, null, 2)),
  };
}
