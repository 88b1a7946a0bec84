/** Requests to the servers of `node:http`, `node:https` and `node:http2`, whatever framework answers them. */

import { globalState } from "../../core/global_state.ts";
import { builtin, isBun, isDeno } from "../../core/runtime.ts";
import { beginNodeRequest, callListeners, inboundOf } from "../../instrument/inbound/node_request.ts";
import type { RequestOptions } from "../../instrument/inbound/request.ts";
import { captureStack } from "../../source/call_site.ts";
import type { Foreign, Hook, HookTools } from "../hook.ts";
import { noteAnswer, readableText } from "./answer.ts";
import { beginStream } from "./http2_stream.ts";
import type { WatchedRequest } from "./open_requests.ts";
import { ANY_PACKAGE, ownLine } from "./own_line.ts";
import { watchResponses } from "./response_class.ts";
import { watchCall } from "./watch_call.ts";

/** A server that listens for one of the last two gets no `request` for the same request. */
const REQUEST_EVENTS = new Set<unknown>(["request", "checkContinue", "checkExpectation"]);

/**
 * Once a header is set, as `traceparent` is, `writeHead` sets those of a list one by one. That refuses a list of pairs,
 * and keeps only the last of a name that comes twice, in whatever spelling. Grouped, they all come out.
 */
function groupHeaders(list: Foreign[]): Record<string, unknown[]> {
  const flat = Array.isArray(list[0]) ? list.flat() : list;
  const spellings = new Map<string, string>();
  const grouped: Record<string, unknown[]> = Object.create(null);
  for (let at = 0; at < flat.length; at += 2) {
    const name = spellings.get(flat[at].toLowerCase()) ?? flat[at];
    spellings.set(name.toLowerCase(), name);
    grouped[name] = [grouped[name] ?? [], flat[at + 1]].flat();
  }
  return grouped;
}

function listToGroup(headers: Foreign): Foreign[] | undefined {
  if (Array.isArray(headers)) return headers;
  const names = typeof headers === "object" && headers ? Object.keys(headers) : [];
  const hasRepeats = names.length > 1 && new Set(names.map((name) => name.toLowerCase())).size < names.length;
  return hasRepeats ? Object.entries(headers) : undefined;
}

function watchAnswers({ patch }: HookTools, prototype: object): void {
  patch(prototype, "writeHead", (call, args, res) => {
    if (args[0] >= 400) noteAnswer(inboundOf(res.req), args[0]);
    const list = listToGroup(args.at(-1));
    const needsGrouping = list && res.getHeaderNames().join() === "traceparent";
    return needsGrouping ? call([...args.slice(0, -1), groupHeaders(list)]) : call();
  });
  for (const method of ["write", "end"]) {
    patch(prototype, method, (call, [body], res) => {
      const request = res.statusCode >= 400 ? inboundOf(res.req) : undefined;
      if (request) {
        const isFirstPiece = request.ttfb === undefined || method === "write";
        const isReadable = isFirstPiece && !res.getHeader("content-encoding");
        noteAnswer(request, res.statusCode, isReadable ? readableText(body, res.getHeader("content-type")) : undefined);
      }
      return call();
    });
  }
}

/** An event stream may wait for its first event, and an upload that is being read takes as long as it takes. */
function isExcused(req: Foreign, res: Foreign): boolean {
  const isEventStream = String(res.getHeader("content-type")).startsWith("text/event-stream");
  return isEventStream || !req.complete && req.readableDidRead && req.readableLength === 0;
}

/** A handler that listens for the client's leaving, as a long poll does, may rightly never answer after it. */
function owesAnswer(request: WatchedRequest, req: Foreign, res: Foreign): boolean {
  // The server of Hono listens itself, and writes whatever the handler returns.
  return req.complete && ("hono" in request || req.listenerCount("close") + res.listenerCount("close") === 0);
}

/** All of Node's servers extend that of `node:net`, so their own modules need not be loaded. Bun's go their own way. */
export function serverPrototypes(): object[] {
  const names = isBun() ? ["net", "http", "https"] : ["net"];
  return [...new Set(names.map((name) => builtin<Foreign>(name)?.Server.prototype).filter(Boolean))];
}

export const nodeHttpHook: Hook = {
  name: "http",
  setUp(tools) {
    const options: RequestOptions = { telemetry: tools.options.telemetry, isHook: true };
    const listenerSites = new WeakMap<object, () => string | undefined>();
    let latestKind: unknown;

    function begin(server: object, req: Foreign, res: Foreign): WatchedRequest {
      if (res.constructor !== latestKind) {
        latestKind = res.constructor;
        // `@hono/node-server` has put a subclass there. Node's own is loaded by its first use, so it is not asked for.
        const { value } = Object.getOwnPropertyDescriptor(globalThis, "Response") ?? {};
        const isSubclass = value && Object.getPrototypeOf(value) !== Function.prototype;
        // The frameworks inside Vite answer with a `Response` too.
        if (isSubclass || globalState().hasDevServer) watchResponses(tools);
        const { ServerResponse } = builtin<Foreign>("http");
        watchAnswers(tools, res instanceof ServerResponse ? ServerResponse.prototype : Object.getPrototypeOf(res));
      }
      const request: WatchedRequest = beginNodeRequest(options, req, res);
      request.registeredAt = listenerSites.get(server);
      request.isExcused = () => isExcused(req, res);
      request.owesAnswer = () => owesAnswer(request, req, res);
      return request;
    }

    function requestOf(server: Foreign, [event, first, second]: Foreign[]): WatchedRequest | undefined {
      if (REQUEST_EVENTS.has(event) && first?.headers && second?.setHeader) {
        return inboundOf(first) ?? begin(server, first, second);
      }
      if (event !== "stream" || !first?.respond || server.listenerCount("request") > 0) return undefined;
      return Object.assign(beginStream(options, first, second), { registeredAt: listenerSites.get(server) });
    }

    const prototypes = serverPrototypes();
    if (prototypes.length === 0) return false;
    for (const prototype of prototypes) {
      tools.patch(prototype, "emit", (call, args, server) => {
        const request = requestOf(server, args);
        if (!request) return call();
        // Deno swallows what a listener throws. Elsewhere it is uncaught, and to rethrow it would move a crash's line.
        return callListeners(request.span.context, isDeno() ? () => watchCall(request, call) : call);
      });
      tools.patch(prototype, "on", (call, [event], server) => {
        if (event === "request" || event === "stream" && !listenerSites.has(server)) {
          const stack = captureStack();
          listenerSites.set(server, () => ownLine(stack, ANY_PACKAGE));
        }
        return call();
      });
    }
  },
};
