/** Lays a record out as one line of JSON, within the limit on its size. */

import { describeError } from "../records/exception.ts";
import { isHeadField, isOwnField } from "../records/field_names.ts";
import {
  closeObject,
  createFieldWriter,
  type Key,
  putRestLeftOut,
  putUnreadable,
  type Walk,
  type WritingRules,
} from "./field_writer.ts";
import { type Encoded, encodedSince, line, putEncoded, textSince } from "./line_buffer.ts";

export const MAX_RECORD_BYTES = 65_536;

/** The fields that lead a line: what a record is, where in a trace, and when. */
export interface Head {
  kind: string;
  traceId: string;
  spanId?: string;
  parentSpanId?: string;
  timestamp: string;
}

/** Takes `event`, with `head` in place of its own ids and `defaults` where it has no such field. */
export type Serializer<Result = string> = (
  head: Head,
  event: object,
  defaults?: [string, string][],
  room?: number,
) => Result;

function lacks(event: object, name: string): boolean {
  try {
    return event[name as keyof object] === undefined;
  } catch {
    return false;
  }
}

/** The line is added to the buffer in `line_buffer.ts`, and the caller takes it off again. */
export function createLineWriter(rules: WritingRules): Serializer<void> {
  const { errorDetail, isOwnField } = rules;
  const { keyOf, nextKey, putField } = createFieldWriter(rules);
  const [kind, traceId, spanId, parentSpanId, timestamp] = ["kind", "traceId", "spanId", "parentSpanId", "timestamp"]
    .map(keyOf);
  let lastTime: unknown = {};
  let lastTimeJson: Encoded;

  function putHeadField(key: Key, value: string | undefined, walk: Walk): void {
    walk.end = line.length + walk.reserve;
    putField(key, value, walk, false);
  }

  /** Neighbouring records share their time. */
  function putTime(time: string, walk: Walk): void {
    if (time === lastTime) return putEncoded(lastTimeJson);
    const start = line.length;
    putHeadField(timestamp, time, walk);
    lastTime = time;
    lastTimeJson = encodedSince(start);
  }

  return (head, event, defaults = [], room = MAX_RECORD_BYTES) => {
    const start = line.length;
    const full = start + room;
    const reserve = room >> 5;
    const walk: Walk = { end: full, reserve, keysRead: 0, ancestors: [event], inOwnField: true, lastKey: kind };
    putHeadField(kind, head.kind, walk);
    putHeadField(traceId, head.traceId, walk);
    putHeadField(spanId, head.spanId, walk);
    putHeadField(parentSpanId, head.parentSpanId, walk);
    putTime(head.timestamp, walk);
    for (const [name, value] of defaults) if (lacks(event, name)) putHeadField(nextKey(name, walk), value, walk);

    let leftOut = false;
    /** Where users' fields stop being written. It is set once the room is used up, however far a field overshot. */
    let end = Infinity;
    for (const name in event) {
      if (!Object.prototype.hasOwnProperty.call(event, name) || isHeadField(name)) continue;
      const fieldStart = line.length;
      if (fieldStart > full) end = Math.min(end, fieldStart + 8 * reserve);
      if (fieldStart > end && !isOwnField(name, head.kind)) {
        leftOut = true;
        continue;
      }
      const key = nextKey(name, walk);
      walk.end = Math.max(full, fieldStart + reserve);
      walk.keysRead = 0;
      walk.inOwnField = name === "exception";
      try {
        let value: unknown = event[name as keyof object];
        if (walk.inOwnField && value != null) value = describeError(value, errorDetail);
        putField(key, value, walk, key.isSecret && !isOwnField(name, head.kind));
      } catch {
        putUnreadable(key, fieldStart);
      }
    }
    if (leftOut) putRestLeftOut();
    closeObject(start);
  };
}

/** The line is returned as a string. */
export function createSerializer(rules: WritingRules): Serializer {
  const writeLine = createLineWriter(rules);
  return (...args) => {
    const start = line.length;
    try {
      writeLine(...args);
      return textSince(start);
    } finally {
      line.length = start;
    }
  };
}

let unredacted: Serializer | undefined;

/** Cuts a finished line's values until it has at most `maxBytes` in UTF-8. It stays valid JSON. */
export function fitLine(json: string, maxBytes: number): string {
  let fitted = json;
  let room = maxBytes;
  // No character takes more than three bytes, which spares most lines the encoding.
  while (fitted.length * 3 > maxBytes && room > 0 && new TextEncoder().encode(fitted).length > maxBytes) {
    const record = JSON.parse(json);
    room = Math.floor(room * 0.7);
    unredacted ??= createSerializer({ redact: false, errorDetail: true, isOwnField });
    fitted = unredacted(record, record, [], room);
  }
  return fitted;
}
