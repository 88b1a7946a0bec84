/** The inbound lifecycle for servers that speak Node's `IncomingMessage` and `ServerResponse`. */

import { attempt } from "../../core/attempt.ts";
import { elapsedSince } from "../../core/clock.ts";
import { currentContext, enterContext, type TraceContext } from "../../core/context/context.ts";
import { globalState } from "../../core/global_state.ts";
import { backgroundTimeout } from "../../core/runtime.ts";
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
  routeOfRequest,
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

interface Socket {
  destroyed?: boolean;
  errored?: unknown;
  readableEnded?: boolean;
  server?: { listening?: boolean };
}

interface NodeInbound extends InboundRequest {
  /** The adapters for Express and Fastify record a route's pattern as the path. */
  isPathPattern?: boolean;
}

/** The rest of what is read. It is kept out of the public types, which HTTP/1 and HTTP/2 servers must both fit. */
interface Incoming extends NodeRequest, Emitting {
  /** A request has several only where several telemetries trace it. The innermost is last. */
  [TRACES]?: NodeInbound[];
  /** Express and Fastify keep the target here before they rewrite `url`. */
  originalUrl?: string;
  upgrade?: boolean;
  socket?: Socket | null;
  httpVersionMajor?: number;
  /** In HTTP/2. */
  stream?: { aborted?: boolean; closed?: boolean; destroyed?: boolean; rstCode?: number };
}

interface Outgoing extends NodeResponse, Emitting {
  destroyed?: boolean;
  destroy(error?: unknown): unknown;
  hasHeader(name: string): boolean;
  setHeader(name: string, value: string): unknown;
  write(...args: unknown[]): boolean;
}

/** Called once as a request begins. It returns a function that gives the route pattern as the request ends. */
export type RouteWatcher = () => () => string | undefined;

const TRACES: unique symbol = /* @__PURE__ */ Symbol.for("agent-telemetry.node-requests");

export function readerOf(headers: NodeRequest["headers"]): HeaderReader {
  return { get: (name) => headers[name]?.toString(), keys: () => Object.keys(headers) };
}

/**
 * Calls the listeners of an event in a context. What they throw is uncaught, and by the time that it is reported the
 * context has been left. So it stands in for "no context" for a moment, and the crash gets its request's trace.
 */
export function callListeners<T>(context: TraceContext, emit: () => T): T {
  let hasThrown = true;
  try {
    const result = enterContext(context, emit) as T;
    hasThrown = false;
    return result;
  } finally {
    if (hasThrown) {
      globalState().syncContext = context;
      backgroundTimeout(() => globalState().syncContext = undefined, 0);
    }
  }
}

/** These events come from the socket, which is older than the request, so their listeners would have no context. */
export function emitInContext(
  emitter: Emitting,
  { span: { context } }: InboundRequest,
  onEvent?: (event: unknown, argument: unknown) => void,
): void {
  const { emit } = emitter;
  emitter.emit = function (...args) {
    onEvent?.(args[0], args[1]);
    // Most events have no listener, or come from the request's own work. Entering a context is not free.
    const needsNoContext = this.listenerCount?.(args[0]) === 0 || currentContext() === context;
    return needsNoContext ? emit.apply(this, args) : callListeners(context, () => emit.apply(this, args));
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

/** A socket that the client closed has ended or failed. One of a server that shuts down is nobody's fault. */
function wasDestroyedHere(socket: Socket | null | undefined): boolean {
  return !!socket?.destroyed && socket.readableEnded === false && !socket.errored && !!socket.server?.listening;
}

/** Notes why the connection closed before the answer was complete, and gives the status to record. */
function noteEarlyClose(inbound: InboundRequest, req: Incoming, res: Outgoing, wasCutByServer: boolean): number {
  // A WebSocket library took the socket, and answered past the response object.
  if (req.upgrade && !res.headersSent) return 101;

  if (wasCutByServer) inbound.isBroken = true;
  else inbound.aborted = true;
  if (!res.headersSent) return wasCutByServer ? 500 : CLIENT_CLOSED;
  if (wasCutByServer) inbound.ttfb ??= elapsedSince(inbound.span.startedAt);
  return res.statusCode;
}

/** After an error, a framework may set another status on an answer that has gone out. Next.js does. */
function sentStatus({ thrown }: InboundRequest, res: Outgoing & { _header?: unknown }): number {
  return thrown && Number(/^HTTP\/\S+ (\d+)/.exec(String(res._header))?.[1]) || res.statusCode;
}

/** Frameworks' own hooks miss some hang-ups. The response's `finish` and `close` between them miss none. */
function endWithResponse(inbound: NodeInbound, req: Incoming, res: Outgoing): void {
  const { socket } = req;
  const stream = req.httpVersionMajor === 2 ? req.stream : undefined;
  let source: { errored?: unknown } | undefined;
  let wasCut = false;

  function end(isComplete: boolean): void {
    // An app may answer a source's early failure with a status of its own, such as 404 for a missing file.
    if (source?.errored && res.statusCode < 400) noteThrown(inbound, source.errored);
    const isByServer = !isComplete && (wasCut || !stream && wasDestroyedHere(socket));
    const status = isComplete ? sentStatus(inbound, res) : noteEarlyClose(inbound, req, res, isByServer);
    inbound.route = routeOfRequest(inbound, status);
    endRequest(inbound, status, inbound.isPathPattern ? inbound.route : undefined);
  }

  const { destroy } = res;
  res.destroy = function (error) {
    const wasOpen = stream ? !stream.closed && !stream.destroyed : !socket?.destroyed && !socket?.readableEnded;
    if (wasOpen && !inbound.ended) {
      wasCut = true;
      if (error) noteThrown(inbound, error);
    }
    return destroy.call(this, error);
  };
  // Listeners would count towards the limit at which Node warns of a leak.
  emitInContext(res, inbound, (event, argument) => {
    if (event === "pipe") source = argument as typeof source;
    if (inbound.ended || event !== "finish" && event !== "close") return;
    // Node also reports `finish` for an answer that was cut short.
    const isIntact = stream ? !stream.aborted && !stream.rstCode : !socket?.destroyed;
    attempt(() => end(event === "finish" && isIntact));
  });
  // The client may have left while earlier middleware waited. The route gets a turn to match first.
  if (res.destroyed) queueMicrotask(() => attempt(() => end(false)));
}

/** Begins a request that ends with its response. The caller runs the handler in its `span.context`. */
export function beginNodeRequest(
  options: RequestOptions,
  request: NodeRequest,
  response: NodeResponse,
): InboundRequest {
  const req = request as Incoming;
  const res = response as Outgoing;
  const inbound = beginRequest(options, req.method!, req.originalUrl ?? req.url!, readerOf(req.headers));
  inbound.response = res;
  (req[TRACES] ??= []).push(inbound);
  endWithResponse(inbound, req, res);
  watchFirstChunk(inbound, res);
  emitInContext(req, inbound);
  const { traceparent } = inbound;
  if (traceparent && !res.headersSent) res.setHeader("traceparent", traceparent);
  return inbound;
}

function tracesOf(req: unknown): NodeInbound[] {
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
  const inbound: NodeInbound | undefined = outer ?? attempt(() => beginNodeRequest(options, req, res));
  if (!inbound) return next();
  inbound.findRoute ??= attempt(watchRoute);
  if (!options.isHook) inbound.isPathPattern = true;
  enterContext(inbound.span.context, () => next());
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
