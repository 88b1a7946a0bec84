/** What makes records count as the same, for readers and for the sinks that let a database do the counting. */

import { textOf } from "./record_fields.ts";
import type { TelemetryRecord } from "./records.ts";

/** A number, a UUID, a run of hex digits, a long token with a digit in it, or an id like `ord_8f3k2` or `o-17`. */
const ID_SEGMENT = /^(?:\d+|[\da-f-]{32,36}|(?=\D*\d)(?:[\da-f]{8,}|[\w-]{16,}|[a-z]+[_-](?:\d+|[a-z\d]{5,})))$/i;

export function withoutIds(path: string): string {
  return path.split("/").map((segment) => ID_SEGMENT.test(segment) ? ":id" : segment).join("/");
}

/** The pattern that a request is grouped by. */
export function patternOf(request: TelemetryRecord): string {
  return textOf(request.route) || withoutIds(textOf(request.path));
}

/** A 404 that no route answered. Its path is anyone's choice, so all of them share one label. */
export function isUnmatched(request: TelemetryRecord): boolean {
  return request.status === 404 && !request.route;
}

/** A text without its ids, addresses and numbers, so that messages which differ only by those are equal. */
export function shapeOf(text: string): string {
  const isVariable = (token: string): boolean => /[\d@]|^[a-f]{8,}$/.test(token);
  return text.slice(0, 500).replace(/[\w@-]+(?:\.[\w@-]+)*/g, (token) => isVariable(token) ? "#" : token);
}
