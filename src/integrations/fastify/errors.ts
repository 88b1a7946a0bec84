/** Finds every error of a Fastify request. Its `onError` hook misses those that come once the reply has begun. */

import { attempt } from "../../core/attempt.ts";
import { builtin } from "../../core/runtime.ts";
import { type NodeRequest, type NodeResponse, noteError } from "../../instrument/inbound/node_request.ts";

export interface Request {
  raw: NodeRequest;
  routeOptions: { url?: string };
}

interface Reply {
  raw: NodeResponse;
  request: Request;
  sent: boolean;
  send(payload?: unknown): unknown;
}

export interface Instance {
  addHook(name: "onRequest", hook: (request: Request, reply: Reply, done: () => void) => void): void;
  addHook(name: "onError", hook: (request: Request, reply: Reply, error: unknown, done: () => void) => void): void;
}

/** What Fastify keeps of a route. */
interface RouteContext {
  handler(request: Request, reply: Reply): unknown;
}

interface NodeStreams {
  finished(stream: unknown, callback: (error?: unknown) => void): void;
}

/** The routes and the prototypes of replies that have been wrapped. */
const watched = /* @__PURE__ */ new WeakSet<object>();
/** The private symbol under which a request has its route. It differs between copies of Fastify. */
let routeKey: symbol | undefined;

function routeOf(request: object): RouteContext {
  const fields = request as Record<symbol, RouteContext>;
  if (!routeKey || !fields[routeKey]) {
    routeKey = Object.getOwnPropertySymbols(request).find((key) => key.description === "fastify.context");
  }
  return fields[routeKey!];
}

/** Fastify only logs what a handler throws after it has sent its reply. */
function watchHandler(route: RouteContext): void {
  if (watched.has(route)) return;
  watched.add(route);
  const { handler } = route;
  route.handler = function (request, reply) {
    const noteIfLate = (error: unknown): void => void (reply.sent && noteError(request.raw, error));
    const result = handler.call(this, request, reply);
    if (result instanceof Promise) result.catch(noteIfLate);
    return result;
  };
}

function notePayload({ sent, request }: Reply, payload: unknown): void {
  // A handler's synchronous throw arrives here too.
  if (sent) return noteError(request.raw, payload instanceof Error ? payload : new Error("Reply was already sent"));
  // A web stream's error is not passed on to the response, as that of Node's streams is.
  const isResponse = (payload as Record<symbol, unknown> | undefined)?.[Symbol.toStringTag] === "Response";
  const body = isResponse ? (payload as Response).body : payload;
  if (!(body as ReadableStream | undefined)?.getReader) return;
  builtin<NodeStreams>("stream")!.finished(body, (error) => error && noteError(request.raw, error));
}

/** `prototype` is that of one instance's replies, so other instances are left as they are. */
function watchSend(prototype: Reply): void {
  if (watched.has(prototype)) return;
  watched.add(prototype);
  const { send } = prototype;
  prototype.send = function (payload) {
    attempt(() => notePayload(this, payload));
    return send.call(this, payload);
  };
}

export function watchErrors(fastify: Instance): void {
  fastify.addHook("onRequest", (request, reply, done) => {
    attempt(() => {
      watchSend(Object.getPrototypeOf(reply));
      watchHandler(routeOf(request));
    });
    done();
  });
  fastify.addHook("onError", (request, _reply, error, done) => {
    noteError(request.raw, error);
    done();
  });
}
