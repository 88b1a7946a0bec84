/** Everything that one record holds, laid out for a person. */

import { causeChain } from "../core/records/causes.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { routeName } from "../query/names.ts";
import { endOf, isObject, isRequest, textOf } from "../query/record_fields.ts";
import type { CodeReader } from "../query/source_lines.ts";
import { formatFrame, mappableAt, userFrames } from "../query/stack_frames.ts";
import { escapeUnprintable, word } from "../query/wording.ts";
import type { ExceptionView, Field, SpanDetails } from "./api_types.ts";

const FRAMES_SHOWN = 5;
/** They are shown last, since they say least. */
const PLUMBING = ["timestamp", "spanId", "parentSpanId"];
/** Each is followed by the code that it names. */
const PLACES = ["site", "caller"];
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

function exceptionView(exception: Record<string, unknown>, record: TelemetryRecord, codeAt: CodeReader): ExceptionView {
  const frames = userFrames(exception, FRAMES_SHOWN, mappableAt(record));
  return {
    name: [textOf(exception.name) || "Error", exception.code].filter(textOf).map(word).join(" "),
    message: block(textOf(exception.message)),
    frames: frames.map((frame, index) => (
      { text: formatFrame(frame), code: index === 0 ? codeAt(frame.place, endOf(record)) : undefined }
    )),
    stack: block(textOf(exception.stack)),
  };
}

/** An exception with its causes, and then those of its inner errors that are not among them. */
function exceptionsOf({ exception }: TelemetryRecord): Record<string, unknown>[] {
  const chain = causeChain(exception);
  const inner = chain.flatMap(({ errors }) => Array.isArray(errors) ? errors.filter(isObject) : []);
  const isInChain = ({ stack, message }: Record<string, unknown>): boolean =>
    chain.some((link) => link.stack === stack && link.message === message);
  return [...chain, ...inner.filter((error) => !isInChain(error))];
}

export function detailsOf(record: TelemetryRecord, codeAt: CodeReader): SpanDetails {
  const names = [...Object.keys(record).filter((name) => !PLUMBING.includes(name)), ...PLUMBING];
  const fields = names.flatMap((name) => {
    const place = PLACES.includes(name) && textOf(record[name]);
    const code = place && codeAt(place, endOf(record));
    return [...fieldsFor(record, name), ...code ? [{ name: "its code", text: block(code) }] : []];
  });
  return {
    fields,
    exceptions: exceptionsOf(record).map((exception) => exceptionView(exception, record, codeAt)),
    json: block(JSON.stringify(record, null, 2)),
  };
}
