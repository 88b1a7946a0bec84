/** The inbound lifecycle for servers that speak Node's `IncomingMessage` and `ServerResponse`. */

import { attempt } from "../../core/attempt.ts";
import { elapsedSince } from "../../core/clock.ts";
import { currentContext, enterContext, type TraceContext } from "../../core/context/context.ts";
import type { HeaderReader } from "../../core/context/propagator.ts";
import { isTracing, type TracePayload, tracePayload } from "../adapter.ts";
import {
  beginRequest,
  CLIENT_CLOSED,
  endRequest,
  type InboundRequest,
  joinRequest,
  noteThrown,
  type RequestOptions,
} from "./request.ts";

/** The part of Node's request that the adapters use. */
export interface NodeRequest {
  /** The HTTP method. */
  method?: string;
  /** The request target. */
  url?: string;
  /** The headers, with their names in lower case. */
  headers: Record<string, string | string[] | undefined>;
}

/** The part of Node's response that the adapters use. */
export interface NodeResponse {
  /** The HTTP status. */
  statusCode: number;
  /** Whether the status and headers have gone out. */
  headersSent: boolean;
}

interface Emitting {
  emit(...args: unknown[]): boolean;
  listenerCount?(event: unknown): number;
}

/** The rest of what is read. It is kept out of the public types, which HTTP/1 and HTTP/2 servers must both fit. */
interface Incoming extends NodeRequest, Emitting {
  /** A request has several only where several telemetries trace it. The innermost is last. */
  [TRACES]?: InboundRequest[];
  /** Express and Fastify keep the target here before they rewrite `url`. */
  originalUrl?: string;
  upgrade?: boolean;
  socket?: { destroyed?: boolean } | null;
  httpVersionMajor?: number;
  /** In HTTP/2. */
  stream?: { aborted?: boolean; rstCode?: number };
}

interface Outgoing extends NodeResponse, Emitting {
  destroyed?: boolean;
  errored?: unknown;
  writableEnded?: boolean;
  on(event: string, listener: (argument: never) => void): unknown;
  hasHeader(name: string): boolean;
  setHeader(name: string, value: string): unknown;
  write(...args: unknown[]): boolean;
}

/** Called once as a request begins. It returns a function that gives the route pattern as the request ends. */
export type RouteWatcher = () => () => string | undefined;

const TRACES: unique symbol = /* @__PURE__ */ Symbol.for("agent-telemetry.node-requests");

function readerOf(headers: NodeRequest["headers"]): HeaderReader {
  return { get: (name) => headers[name]?.toString(), keys: () => Object.keys(headers) };
}

/** These events come from the socket, which is older than the request, so their listeners would have no context. */
function emitInContext(emitter: Emitting, context: TraceContext): void {
  const { emit } = emitter;
  emitter.emit = function (...args) {
    // Most events have no listener, or come from the request's own work. Entering a context is not free.
    const needsNoContext = currentContext() === context || this.listenerCount?.(args[0]) === 0;
    return needsNoContext ? emit.apply(this, args) : enterContext(context, () => emit.apply(this, args));
  };
}

/** An answer that is written in pieces, with no length known beforehand, is a stream. */
function watchFirstChunk(inbound: InboundRequest, res: Outgoing): void {
  const { write } = res;
  let isFirst = true;
  res.write = function (...args) {
    if (isFirst && !attempt(() => res.hasHeader("content-length"))) inbound.ttfb = elapsedSince(inbound.span.startedAt);
    isFirst = false;
    return write.apply(this, args);
  };
}

/** Notes why the connection closed before the answer was complete, and gives the status to record. */
function noteEarlyClose(inbound: InboundRequest, req: Incoming, res: Outgoing, streamError: unknown): number {
  // A WebSocket library took the socket, and answered past the response object.
  if (req.upgrade && !res.headersSent) return 101;

  if (streamError) inbound.thrown ??= { error: streamError };
  // Once the headers are out, a server can report an error only by cutting the connection.
  const wasCutByServer = streamError || inbound.thrown && res.headersSent && !res.writableEnded;
  if (!wasCutByServer) inbound.aborted = true;
  if (!res.headersSent) return wasCutByServer ? 500 : CLIENT_CLOSED;
  if (wasCutByServer) {
    inbound.isBroken = true;
    inbound.ttfb ??= elapsedSince(inbound.span.startedAt);
  }
  return res.statusCode;
}

/** Frameworks' own hooks miss some hang-ups. The response's `finish` and `close` between them miss none. */
function endWithResponse(
  inbound: InboundRequest,
  req: Incoming,
  res: Outgoing,
  routeOf: () => string | undefined,
): void {
  const { socket } = req;
  const stream = req.httpVersionMajor === 2 ? req.stream : undefined;
  let source: { errored?: unknown } | undefined;
  const end = (isComplete: boolean): void => {
    if (inbound.ended) return;
    attempt(() => {
      const status = isComplete ? res.statusCode : noteEarlyClose(inbound, req, res, source?.errored ?? res.errored);
      inbound.route = attempt(routeOf) ?? inbound.route;
      endRequest(inbound, status, inbound.route);
    });
  };
  res.on("pipe", (piped: typeof source) => source = piped);
  // Node also reports `finish` for an answer that the client's leaving cut short.
  res.on("finish", () => end(stream ? !stream.aborted && !stream.rstCode : !socket?.destroyed));
  res.on("close", () => end(false));
  // The client may have left while earlier middleware waited. The route gets a turn to match first.
  if (res.destroyed) queueMicrotask(() => end(false));
}

function begin(options: RequestOptions, req: Incoming, res: Outgoing, watchRoute: RouteWatcher): InboundRequest {
  const inbound = beginRequest(options, req.method!, req.originalUrl ?? req.url!, readerOf(req.headers));
  const { context } = inbound.span;
  (req[TRACES] ??= []).push(inbound);
  endWithResponse(inbound, req, res, watchRoute());
  watchFirstChunk(inbound, res);
  emitInContext(req, context);
  emitInContext(res, context);
  const { traceparent } = inbound;
  if (traceparent && !res.headersSent) res.setHeader("traceparent", traceparent);
  return inbound;
}

function tracesOf(req: unknown): InboundRequest[] {
  return (req as Incoming | undefined)?.[TRACES] ?? [];
}

/** Calls `next` in the request's trace. A request that passes twice, as through a sub-app, still gives one record. */
export function traceNodeRequest(
  options: RequestOptions,
  req: NodeRequest,
  res: NodeResponse,
  watchRoute: RouteWatcher,
  next: () => void,
): void {
  if (!isTracing(options)) return next();
  const outer = tracesOf(req).find((inbound) => joinRequest(inbound, options));
  const inbound = outer ?? attempt(() => begin(options, req as Incoming, res as Outgoing, watchRoute));
  if (inbound) enterContext(inbound.span.context, () => next());
  else next();
}

/** Keeps an error for the request's record. The first one is the cause: later ones come from handling it. */
export function noteError(req: unknown, error: unknown): void {
  for (const inbound of tracesOf(req)) noteThrown(inbound, error);
}

/** The request that Node's `req` is traced as, also once it has ended. */
export function inboundOf(req: unknown): InboundRequest | undefined {
  return tracesOf(req).at(-1);
}

export function payloadOf(req: unknown): TracePayload {
  return tracePayload(inboundOf(req)?.span.context);
}
