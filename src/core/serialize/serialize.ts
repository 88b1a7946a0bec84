/** Lays a record out as one line of JSON, within the limit on its size. */

import { describeError } from "../records/exception.ts";
import { isHeadField, isOwnField } from "../records/field_names.ts";
import { createFieldWriter, createKey, CUT, UNREADABLE, type Walk, type WritingRules } from "./field_writer.ts";
import type { Place } from "./shortcuts.ts";

export const MAX_RECORD_BYTES = 65_536;

const PLACE_FIELDS = ["traceId", "spanId", "parentSpanId", "timestamp"] as const;

/** The fields that lead a line. */
export interface Head extends Place {
  kind: string;
}

/** Gives the JSON line of `event`, with `head` in place of its own ids and `defaults` where it has no such field. */
export type Serializer = (head: Head, event: object, defaults?: [string, string][], room?: number) => string;

function lacks(event: object, name: string): boolean {
  try {
    return event[name as keyof object] === undefined;
  } catch {
    return false;
  }
}

export function createSerializer(rules: WritingRules): Serializer {
  const { errorDetail, isOwnField, writePlainPlace } = rules;
  const { keyOf, writeField } = createFieldWriter(rules);
  const kindKey = createKey("{", '"kind"', false, true);
  const placeKeys = PLACE_FIELDS.map((name) => createKey(",", `"${name}"`, false, true));

  function writePlace(head: Head, walk: Walk): string {
    return PLACE_FIELDS.map((name, i) => writeField(placeKeys[i], head[name], walk, false)).join("");
  }

  return (head, event, defaults = [], room = MAX_RECORD_BYTES) => {
    // Each field gets this much even after a huge one, so that `status` survives a huge `attrs`.
    const reserve = room >> 5;
    const walk: Walk = { room: reserve, keysRead: 0, ancestors: [event], inOwnField: true };
    let line = writeField(kindKey, head.kind, walk, false) + (writePlainPlace?.(head) ?? writePlace(head, walk));

    for (const [name, value] of defaults) {
      if (lacks(event, name)) line += writeField(keyOf(name), value, walk, false);
    }
    let leftOut = false;
    /** Where users' fields stop being written. It is set once the room is used up, however far a field overshot. */
    let end = Infinity;
    for (const name in event) {
      // Inside `for…in` the engine makes this form of the check free.
      if (!Object.prototype.hasOwnProperty.call(event, name) || isHeadField(name)) continue;
      if (line.length > room) end = Math.min(end, line.length + 8 * reserve);
      if (line.length > end && !isOwnField(name, head.kind)) {
        leftOut = true;
        continue;
      }
      const key = keyOf(name);
      walk.room = Math.max(room - line.length, reserve);
      walk.keysRead = 0;
      walk.inOwnField = name === "exception";
      try {
        let value: unknown = event[name as keyof object];
        if (name === "exception" && value != null) value = describeError(value, errorDetail);
        line += writeField(key, value, walk, key.isSecret && !isOwnField(name, head.kind));
      } catch {
        line += key.json + UNREADABLE;
      }
    }
    return line + (leftOut ? `,"…":"${CUT}"}` : "}");
  };
}

let unredacted: Serializer | undefined;

/** Cuts a finished line's values until it has at most `maxBytes` in UTF-8. It stays valid JSON. */
export function fitLine(line: string, maxBytes: number): string {
  let fitted = line;
  let room = maxBytes;
  // No character takes more than three bytes, which spares most lines the encoding.
  while (fitted.length * 3 > maxBytes && room > 0 && new TextEncoder().encode(fitted).length > maxBytes) {
    const record = JSON.parse(line);
    room = Math.floor(room * 0.7);
    unredacted ??= createSerializer({ redact: false, errorDetail: true, isOwnField });
    fitted = unredacted(record, record, [], room);
  }
  return fitted;
}
