/** Tells the app's requests from Vite's own, which are left out of the log. */

import type { Around, Foreign } from "../../auto/hook.ts";
import { patchFunction } from "../../auto/patch.ts";
import { currentContext, enterContext } from "../../core/context/context.ts";
import { untraced } from "../../core/context/untraced.ts";
import { inboundOf } from "../../instrument/inbound/node_request.ts";
import { endRequest, type InboundRequest } from "../../instrument/inbound/request.ts";
import { aroundLayers, onEachRequest } from "./layers.ts";
import { noteServerError } from "./server_error.ts";
import type { DevServer } from "./vite_types.ts";

const FILE_LAYERS = /^vite(CachedTransform|Transform|Serve\w+|IndexHtml|HMRPing|MemoryFiles|BundledDev\w+)Middleware$/;
/** What Vite, its plugins and the browser's tools ask each other for. */
const TOOL_PATH = /\/@(vite|id|fs|react-refresh|react-router)\b|\/node_modules\/|^\/__|^\/\.well-known\/appspecific\//;

const withFileServer = new WeakSet<InboundRequest>();

/** Ends a request without a record, whatever its status will be. */
function drop(inbound: InboundRequest): void {
  inbound.isNoise = true;
  inbound.thrown = undefined;
  endRequest(inbound, 200);
}

/** A request is noise while one of Vite's file servers has it. Their failures are compile errors, or mend themselves. */
const whileServingFiles: Around = (call, [request, response, next]) => {
  const inbound = inboundOf(request);
  if (!inbound || inbound.isNoise) return call();
  inbound.isNoise = true;
  withFileServer.add(inbound);
  return call([request, response, (error?: unknown) => {
    withFileServer.delete(inbound);
    inbound.isNoise = false;
    if (error) drop(inbound);
    next(error);
  }]);
};

/**
 * The proxy passes the page's trace headers on as they are, so a server that is traced itself hangs right under the
 * page's call, and is counted once. A request stays in the log if that server is down or records nothing.
 */
const whileProxying: Around = (call, [request, response, next]) => {
  const inbound = inboundOf(request);
  if (!inbound) return call();
  const context = currentContext();
  const onAnswer = (answer: Foreign): void => {
    if (answer.headers?.traceparent) drop(inbound);
    inbound.isNoise = false;
  };
  const onFailure = (error: unknown): void => {
    // The proxy also cuts its request short when the client has left.
    if (!request.socket?.destroyed) noteServerError(inbound, error);
  };
  const unpatch = patchFunction(request, "pipe", (pipe, [upstream]) => {
    upstream.prependListener("error", onFailure);
    return pipe();
  });
  const { isNoise } = inbound;
  inbound.isNoise = true;
  response.once("pipe", onAnswer);
  return untraced(() =>
    call([request, response, (error?: unknown) => {
      unpatch?.();
      response.off("pipe", onAnswer);
      inbound.isNoise = isNoise;
      enterContext(context, () => next(error));
    }])
  );
};

const whileShowingError: Around = (call, [error, request]) => {
  const inbound = inboundOf(request);
  if (inbound && !inbound.ended) noteServerError(inbound, error);
  return call();
};

/** Frameworks serve their static files by middlewares of their own. */
function isStaticFile({ route, path }: InboundRequest, response: Foreign): boolean {
  return !route && /\.\w+$/.test(path) && (response.statusCode === 304 || response.hasHeader("last-modified"));
}

/** A page that is rendered on a server has no meta tag from us, and reads its trace from this header instead. */
export function nameTraceToPage(request: Foreign, response: Foreign): void {
  const traceparent = request.headers["sec-fetch-dest"] === "document" && inboundOf(request)?.traceparent;
  if (traceparent) response.appendHeader("server-timing", `traceparent;desc="${traceparent}"`);
}

/** Decides, as a request ends, whether it was for a tool or a file. */
export function sortRequest(request: Foreign, response: Foreign): void {
  const inbound = inboundOf(request);
  if (!inbound) return;
  // The record is written before any listener hears of the end.
  patchFunction(response, "emit", (call, [event]) => {
    if (inbound.ended || event !== "finish" && event !== "close") return call();
    const isForTools = TOOL_PATH.test(inbound.path) && !inbound.route && !inbound.thrown;
    if (isForTools || withFileServer.has(inbound)) drop(inbound);
    else if (isStaticFile(inbound, response)) inbound.isNoise = true;
    return call();
  });
}

export function sortRequests(server: DevServer): void {
  aroundLayers(server, FILE_LAYERS, whileServingFiles);
  aroundLayers(server, /^viteProxyMiddleware$/, whileProxying);
  aroundLayers(server, /^viteErrorMiddleware$/, whileShowingError);
  onEachRequest(server, sortRequest);
}
