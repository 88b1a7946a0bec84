import type { Buffer } from "node:buffer";
import { attempt } from "../../core/attempt.ts";
import { isObject } from "../../core/records/record_fields.ts";
import { type Message, messagesIn } from "../../otel/otlp/values.ts";
import type { Encoding } from "./encoding.ts";
import { MAX_RECORDS, tooManyValues } from "./refusal.ts";

const LISTS = { TracesRequest: "resourceSpans", LogsRequest: "resourceLogs", MetricsRequest: "resourceMetrics" };
/** Objects and lists. A real export has one in every fifteen bytes at most. */
const MAX_VALUES = 1_500_000;
const [QUOTE, BACKSLASH, OPEN_BRACE, OPEN_BRACKET] = [...'"\\{['].map((character) => character.charCodeAt(0));

function checkValueCount(body: Buffer): void {
  if (body.length <= MAX_VALUES) return;
  let values = 0;
  let inString = false;
  for (let at = 0; at < body.length; at++) {
    const byte = body[at];
    if (byte === QUOTE) inString = !inString;
    else if (byte === BACKSLASH) at++;
    else if (!inString && (byte === OPEN_BRACE || byte === OPEN_BRACKET) && ++values > MAX_VALUES) {
      throw tooManyValues();
    }
  }
}

function countRecords(groups: Message[]): number {
  const scopes = groups.flatMap((group) => messagesIn(group.scopeSpans ?? group.scopeLogs));
  const items = scopes.flatMap((scope) => messagesIn(scope.spans ?? scope.logRecords));
  return items.reduce((sum, { events }) => sum + 1 + (Array.isArray(events) ? events.length : 0), groups.length);
}

export const JSON_ENCODING: Encoding = {
  contentType: "application/json",
  decode(type, body) {
    checkValueCount(body);
    // The parser's own message would quote the body.
    const message: unknown = attempt(() => JSON.parse(body.toString()));
    if (!isObject(message)) throw new Error("it is no JSON object");
    const list = LISTS[type];
    const other = Object.values(LISTS).find((name) => name !== list && message[name]);
    if (other && !message[list]) throw new Error(`it has ${other}, which belong to another path`);
    const groups = message[list] ?? [];
    if (!Array.isArray(groups) || !groups.every(isObject)) throw new Error(`${list} is no list of objects`);
    if (countRecords(groups) > MAX_RECORDS) throw tooManyValues();
    return { [list]: groups };
  },
  encode: (_type, message) => JSON.stringify(message),
};
