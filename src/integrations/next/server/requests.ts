/** Gives each request its route, and keeps Next's own files and endpoints out of the log. */

import type { Foreign, HookTools } from "../../../auto/hook.ts";
import type { WatchedRequest } from "../../../auto/servers/open_requests.ts";
import { attempt } from "../../../core/attempt.ts";
import { enterContext } from "../../../core/context/context.ts";
import { beginNodeRequest, inboundOf } from "../../../instrument/inbound/node_request.ts";
import { currentRequest } from "../../../instrument/inbound/request.ts";
import { nextState } from "../shared_state.ts";
import { noteArrival, timeHandling } from "./compiling.ts";
import { correctFrames } from "./frames.ts";

const REQUEST_META = Symbol.for("NextInternalRequestMeta");
/** Chunks and images, which count only when they fail. `/_next/data` is a page's data. */
const ASSET = /\/_next\/(?!data\/)/;
/** The calls of the error overlay, hot reloading and the browser's tools, which fail as a matter of course. */
const TOOLING =
  /\/__nextjs|\/_next\/(?:[\w-]*hmr|mcp|static\/(?:development|webpack)\/|.*\.map$)|^\/\.well-known\/appspecific\//;
/** The Pages Router looks for the app's own error page, which need not be there. */
const ERROR_PAGE_CHUNK = /\/_next\/static\/chunks\/pages\/(?:404|500)\.js$/;
/** What Next renders in place of the route that was asked for. */
const STAND_IN = /^\/(?:_error|_not-found|_global-error|404|500)$/;

/** Next wraps Node's request and response in objects of its own. */
export const nodeRequestOf = (request: Foreign): Foreign => request?.originalRequest ?? request;
export const nodeResponseOf = (response: Foreign): Foreign => response?.originalResponse ?? response;

function metaOf(request: Foreign): Foreign {
  return request?.[REQUEST_META] ?? nodeRequestOf(request)?.[REQUEST_META];
}

export function isToolingPath(path: string): boolean {
  return TOOLING.test(path) || ERROR_PAGE_CHUNK.test(path);
}

export function isOwnPath(path: string): boolean {
  return ASSET.test(path) || TOOLING.test(path);
}

/** The first match counts, since Next matches again to render an error page. */
export function noteRoute(server: Foreign, request: Foreign): string | undefined {
  const inbound = inboundOf(nodeRequestOf(request));
  const pattern = metaOf(request)?.match?.definition?.pathname;
  if (!inbound || typeof pattern !== "string" || STAND_IN.test(pattern)) return undefined;
  const basePath = server.nextConfig?.basePath ?? "";
  return inbound.route ??= basePath && pattern === "/" ? basePath : basePath + pattern;
}

function leaveOutFiles(inbound: WatchedRequest, res: Foreign): void {
  if (isToolingPath(inbound.path)) inbound.options = { ...inbound.options, telemetry: { emit() {} } };
  inbound.isNoise = isOwnPath(inbound.path);
  inbound.findRoute ??= () => {
    // Only a file from `public` is answered with this header, and with no route or call.
    if (!inbound.work && res.hasHeader("accept-ranges")) inbound.isNoise = true;
    return undefined;
  };
}

/** Next's router answers some requests by itself, and compiles for others before its server sees them. */
export function watchArrivals(tools: HookTools): void {
  // The request's trace begins just after this message.
  tools.subscribe("http.server.request.start", ({ request, response }) =>
    queueMicrotask(() =>
      attempt(() => {
        const inbound = inboundOf(request)!;
        leaveOutFiles(inbound, response);
        noteArrival(inbound, request, response);
      })
    ));
}

export function watchRequests(tools: HookTools, prototype: Foreign): void {
  const options = { telemetry: tools.options.telemetry, isHook: true };
  let isServing = false;
  tools.patch(prototype, "handleRequest", (call, [request, response], server) => {
    if (!isServing) correctFrames(tools, server.distDir, !!server.bundlerService);
    isServing = true;
    nextState().distDir = server.distDir;
    const [req, res] = [nodeRequestOf(request), nodeResponseOf(response)];
    // Next listens before it reads its config, so a first request may have arrived before the tracing began.
    const inbound = inboundOf(req) ?? beginNodeRequest(options, req, res);
    const isForProxy = !!metaOf(request)?.middlewareInvoke;
    leaveOutFiles(inbound, res);
    if (!isForProxy) inbound.findRoute = () => noteRoute(server, request);
    noteRoute(server, request);
    noteArrival(inbound, req, res);
    const handle = (): unknown => currentRequest() === inbound ? call() : enterContext(inbound.span.context, call);
    return timeHandling(inbound, isForProxy, handle);
  });
}
