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
import { denoTraceId } from "../../propagation/deno_tracing.ts";
import { formatTraceparent } from "../../propagation/traceparent.ts";
import { traceparentOf } from "../../propagation/w3c.ts";
import { type AdapterOptions, checkAdapterOptions, flushInBackground } from "../adapter.ts";
import { joins, tracingState } from "../watcher.ts";
import { followsFromHangUp, isDeliberate, isSlip } from "./thrown.ts";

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
/** The names of {@link InboundOptions}. */
export const INBOUND_OPTIONS = "telemetry isEnabled entityPatterns propagator";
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
  headers: HeaderReader;
  sessionId: string | undefined;
  route?: string;
  /** Asks the framework for the route, where none was set. */
  findRoute?: (status?: number) => string | undefined;
  /** Node's response, or a stand-in for it once a handler has returned its `Response`. */
  response?: { headersSent: boolean; statusCode?: number };
  /** Boxed, since `undefined` can be thrown too. `logged` is the latest error that got a record of its own. */
  thrown?: { error: unknown; logged?: unknown };
  /** Whether the request failed in a way that its status does not show, as by an error after that had gone out. */
  isBroken?: boolean;
  /** Whether the `Response` would change if its headers were so much as read. */
  isFragile?: boolean;
  aborted?: boolean;
  ttfb?: number;
  attrs?: Record<string, unknown>;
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
  let end = url.indexOf("?");
  if (end < 0) end = url.length;
  const fragment = url.indexOf("#");
  if (fragment >= 0 && fragment < end) end = fragment;
  const scheme = url[0] === "/" ? -1 : url.indexOf("://");
  const start = scheme < 0 || scheme > end ? 0 : url.indexOf("/", scheme + 3);
  return start >= 0 && url.slice(start, end) || "/";
}

/** Continues the trace in the headers, or starts one. Whatever context the server itself runs in is ignored. */
export function beginRequest(
  options: RequestOptions,
  method: string,
  url: string,
  headers: HeaderReader,
): InboundRequest {
  const session = headers.get(SESSION_HEADER);
  const sent = readContext(headers, options.propagator);
  const incoming = tracingState().bridgedRequest?.(sent) ?? sent;
  const runtimeTraceId = !incoming?.traceId && denoTraceId();
  const span = openSpan(runtimeTraceId ? { ...incoming, traceId: runtimeTraceId } : incoming);
  const { context } = span;
  const request: InboundRequest = {
    options,
    span,
    // Ids that were made here need no check, and the check is slow.
    traceparent: incoming ? traceparentOf(context) : formatTraceparent(context.traceId, context.parentSpanId),
    method,
    path: pathOf(url),
    headers,
    sessionId: session && SESSION_ID.test(session) ? session : undefined,
    // Every request gets these. Having them from the start spares the engine a second block of memory.
    route: undefined,
    response: undefined,
    isFragile: false,
    ended: false,
  };
  tracingState().watcher?.requestBegan(request);
  return request;
}

/** Under `instrument`, the request that the running code serves, or served. Its `route` and `isNoise` may be set. */
export function currentRequest(): InboundRequest | undefined {
  return tracingState().watcher?.requestOf(currentContext()) as InboundRequest | undefined;
}

/** Whether a layer with these options leaves the request to the record that `outer` has begun. */
export function joinRequest(outer: InboundRequest, options: RequestOptions): boolean {
  const wasHook = outer.options.isHook;
  if (!joins(outer, options)) return false;
  if (wasHook) tracingState().watcher?.requestTakenOver(outer);
  if (options.entityPatterns) outer.options = { ...outer.options, entityPatterns: options.entityPatterns };
  return true;
}

export function routeOfRequest(request: InboundRequest, status?: number): string | undefined {
  const { route, findRoute } = request;
  return route ?? (findRoute && attempt(() => findRoute(status)));
}

function logInTrace({ span: { context }, options }: InboundRequest, error: unknown): void {
  const exception = describeError(error);
  const { name, message = name } = exception;
  const { traceId, parentSpanId } = context;
  const record = { kind: "log", traceId, parentSpanId, level: "error", message, error: name, exception };
  emitIn(options.telemetry, context, record);
}

/** Keeps an error for the request's record. One that this record can't take is logged in the request's trace. */
export function noteThrown(request: InboundRequest, error: unknown): void {
  const first = request.thrown;
  const thrown = request.thrown ??= { error };
  // The first error is the cause. Later ones mostly come from handling it.
  if (first && (error === first.error || error === first.logged || !isSlip(error))) return;
  if (request.aborted && (followsFromHangUp(error) || isDeliberate(error))) return;
  if (first || request.ended) return logInTrace(request, thrown.logged = error);
  const { headersSent, statusCode = 0 } = request.response ?? {};
  // An error handler may pass on the refusal that it has just answered.
  if (headersSent && !(statusCode >= 400 && isDeliberate(error))) request.isBroken = true;
}

/** Emits the request's one record. Later calls do nothing. `path` is what to record, if not the real path. */
export function endRequest(request: InboundRequest, status: number, path: string = request.path): void {
  if (request.ended) return;
  request.ended = true;
  let { options: { telemetry, entityPatterns }, thrown, isBroken } = request;
  if (request.aborted && thrown && followsFromHangUp(thrown.error)) {
    thrown = isBroken = undefined;
    // Nobody got the refusal that the server made of it.
    if (status >= 400) status = CLIENT_CLOSED;
  }
  const { watcher } = tracingState();
  // The browser SDK's own deliveries would bury the traces that they carry.
  const isNoise = request.isNoise || request.path === INGEST_PATH;
  if (isNoise && (status < 400 || status === CLIENT_CLOSED) && !thrown) return watcher?.requestEnded(request);

  const record: Fields = { kind: "http.request", method: request.method, path };
  const route = routeOfRequest(request, status);
  if (route) record.route = route;
  record.status = status;
  if (request.ttfb !== undefined) record.ttfb_ms = request.ttfb;
  if (request.aborted) record.aborted = true;
  if (request.sessionId) record.sessionId = request.sessionId;
  if (request.attrs) record.attrs = request.attrs;
  const entities = entityPatterns && attempt(() => extractEntities(request.path, entityPatterns));
  if (entities) record.entities = entities;

  const isKept = thrown && (status >= 500 || isBroken || !isDeliberate(thrown.error));
  const exception = isKept ? describeError(thrown!.error) : undefined;
  if (status >= 500) record.error = `HTTP ${status}`;
  else if (isBroken) record.error = exception?.name ?? "Cut by the server";
  if (exception) record.exception = exception;
  watcher?.requestEnded(request, record);
  closeSpan(telemetry, request.span, record);
  flushInBackground(telemetry, request.lifetime);
}
