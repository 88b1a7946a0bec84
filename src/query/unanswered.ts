/** Requests that got no answer. */

import type { TelemetryRecord } from "../core/records/records.ts";
import { isPending, isRequest, textOf } from "./record_fields.ts";
import type { Node } from "./trace_tree.ts";

const POLLING_PATH = /\/(?:(?:long[-_]?)?poll(?:ing)?|socket\.io|subscribe)\/?$/i;

/** Only its name, or an answer of "no news", tells a GET that waits for news from one that dawdles. */
export function isLongPoll({ method, status, route, path }: TelemetryRecord): boolean {
  return method === "GET" && (status === 204 || POLLING_PATH.test(textOf(route) || textOf(path)));
}

/** False when the client gave up before the answer began. */
export function isAnswered(request: TelemetryRecord): boolean {
  return request.aborted !== true || request.ttfb_ms !== undefined;
}

/** Whether this is a request that was pending, and whose client gave up before any answer. */
export function isHung({ event, children }: Node): boolean {
  return !isAnswered(event) && children.some((child) => isPending(child.event));
}

/** The record of the request that a pending record is about, once that has been written. */
export function requestOf({ event, parent }: Node): TelemetryRecord | undefined {
  if (!parent || !isRequest(parent.event)) return undefined;
  return !event.spanId || parent.event.spanId === event.spanId ? parent.event : undefined;
}

/** Whether this is the record of a pending request that has got no answer since. */
export function isUnanswered(node: Node): boolean {
  return isPending(node.event) && (!requestOf(node) || isHung(node.parent!));
}
