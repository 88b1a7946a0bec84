/** The life of one inbound request, for every server adapter. An adapter only says how to read its framework. */

import { attempt } from "../../core/attempt.ts";
import { checkList } from "../../core/check_option.ts";
import { currentContext } from "../../core/context/context.ts";
import { type EntityPattern, extractEntities } from "../../core/records/entities.ts";
import { describeError } from "../../core/records/exception.ts";
import type { HeaderReader, Propagator } from "../../core/context/propagator.ts";
import type { HttpRequestEvent } from "../../core/records/records.ts";
import type { Lifetime } from "../../core/runtime.ts";
import { closeSpan, emitIn, type Fields, type OpenSpan, openSpan } from "../../core/context/span.ts";
import { checkPropagator, readContext } from "../../propagation/carrier.ts";
import { formatTraceparent } from "../../propagation/traceparent.ts";
import { traceparentOf } from "../../propagation/w3c.ts";
import { type AdapterOptions, checkAdapterOptions, flushInBackground } from "../adapter.ts";
import { joins, tracingState } from "../watcher.ts";

/** The options that every server adapter takes. */
export interface InboundOptions extends AdapterOptions<HttpRequestEvent> {
  /** Which path segments are the ids of entities. */
  entityPatterns?: readonly EntityPattern[];
  /** The header format to read. By default the global one. */
  propagator?: Propagator;
}

/** The options of a server adapter, or of a hook. */
export type RequestOptions = InboundOptions & { isHook?: boolean };

/** The status that servers log, by nginx's convention, when the client left before there was an answer. */
export const CLIENT_CLOSED = 499;
export const INGEST_PATH = "/_telemetry";
export const SESSION_HEADER = "x-telemetry-session";
/** A session id is a client's text that ends up in records and file names. */
export const SESSION_ID = /^[\w-]{1,64}$/;

/** A request in progress. The adapter fills in what it learns, then calls {@link endRequest}. */
export interface InboundRequest {
  options: RequestOptions;
  span: OpenSpan;
  /** The header to set on the answer. */
  traceparent: string | undefined;
  method: string;
  /** The real path, without its query. */
  path: string;
  sessionId: string | undefined;
  route?: string;
  /** Boxed, since `undefined` can be thrown too. */
  thrown?: { error: unknown };
  /** Whether the error came after the status had gone out, which therefore does not show it. */
  isBroken?: boolean;
  /** Whether the `Response` would change if its headers were so much as read. */
  isFragile?: boolean;
  aborted?: boolean;
  ttfb?: number;
  lifetime?: Lifetime;
  /** Set it to leave the request out of the log, unless it fails. It is for noise, such as a dev server's modules. */
  isNoise?: boolean;
  ended?: boolean;
}

export function checkInboundOptions(options: InboundOptions): void {
  checkAdapterOptions(options);
  checkPropagator(options.propagator);
  checkList("entityPatterns", options.entityPatterns, (pattern) => pattern?.segment && pattern.key, "{ segment, key }");
}

/** The path of an absolute URL or of a request target. It is several times as fast as `new URL`. */
export function pathOf(url: string): string {
  return /^(?:\w+:\/\/[^/?#]*)?([^?#]*)/.exec(url)![1] || "/";
}

/** Continues the trace in the headers, or starts one. Whatever context the server itself runs in is ignored. */
export function beginRequest(
  options: RequestOptions,
  method: string,
  url: string,
  headers: HeaderReader,
): InboundRequest {
  const session = headers.get(SESSION_HEADER);
  const incoming = readContext(headers, options.propagator);
  const span = openSpan(incoming);
  const { context } = span;
  const request: InboundRequest = {
    options,
    span,
    // Ids that were made here need no check, and the check is slow.
    traceparent: incoming ? traceparentOf(context) : formatTraceparent(context.traceId, context.parentSpanId),
    method,
    path: pathOf(url),
    sessionId: session && SESSION_ID.test(session) ? session : undefined,
  };
  tracingState().watcher?.requestBegan(request);
  return request;
}

/** Under `instrument`, the open request that the running code serves. Its `route` and `isNoise` may be set. */
export function currentRequest(): InboundRequest | undefined {
  return tracingState().watcher?.requestOf(currentContext()) as InboundRequest | undefined;
}

/** Whether a layer with these options leaves the request to the record that `outer` has begun. */
export function joinRequest(outer: InboundRequest, options: RequestOptions): boolean {
  if (!joins(outer, options)) return false;
  if (options.entityPatterns) outer.options = { ...outer.options, entityPatterns: options.entityPatterns };
  return true;
}

/** Whether an error was thrown to answer with a status of its own, as `new HTTPException(401)` is. */
function isDeliberate(error: unknown): boolean {
  const { status, statusCode } = Object(error);
  return (status ?? statusCode) < 500;
}

/** Keeps an error for the request's record, or logs it in the request's trace if that record is written already. */
export function noteThrown(request: InboundRequest, error: unknown): void {
  // The first error is the cause. Later ones come from handling it.
  if (request.thrown) return;
  request.thrown = { error };
  if (!request.ended) return;
  const exception = describeError(error);
  const { name, message = name } = exception;
  const { context } = request.span;
  const { traceId, parentSpanId } = context;
  const record = { kind: "log", traceId, parentSpanId, level: "error", message, error: name, exception };
  emitIn(request.options.telemetry, context, record);
}

/** Emits the request's one record. Later calls do nothing. `path` is what to record, if not the real path. */
export function endRequest(request: InboundRequest, status: number, path: string = request.path): void {
  if (request.ended) return;
  request.ended = true;
  const { options: { telemetry, entityPatterns }, thrown } = request;
  const { watcher } = tracingState();
  // The browser SDK's own deliveries would bury the traces that they carry.
  const isNoise = request.isNoise || request.path === INGEST_PATH;
  if (isNoise && status < 400 && !thrown) return watcher?.requestEnded(request);

  const record: Fields = { kind: "http.request", method: request.method, path };
  if (request.route) record.route = request.route;
  record.status = status;
  if (request.ttfb !== undefined) record.ttfb_ms = request.ttfb;
  if (request.aborted) record.aborted = true;
  if (request.sessionId) record.sessionId = request.sessionId;
  const entities = entityPatterns && attempt(() => extractEntities(request.path, entityPatterns));
  if (entities) record.entities = entities;

  if (status >= 500) record.error = `HTTP ${status}`;
  if (thrown && (status >= 500 || request.isBroken || !attempt(() => isDeliberate(thrown.error)))) {
    const exception = record.exception = describeError(thrown.error);
    // A stream that breaks has failed, though its status went out long before.
    if (request.isBroken) record.error ??= exception.name;
  }
  watcher?.requestEnded(request, record);
  closeSpan(telemetry, request.span, record);
  flushInBackground(telemetry, request.lifetime);
}
