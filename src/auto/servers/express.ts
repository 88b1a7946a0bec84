/** The route and the errors of a request in Express 4, and in the package `router`, which Express 5 uses. */

import { currentContext, enterContext } from "../../core/context/context.ts";
import { inboundOf, noteError } from "../../instrument/inbound/node_request.ts";
import { currentRequest } from "../../instrument/inbound/request.ts";
import { createWatch, matchedPattern, noteLayer, type Watch } from "../../integrations/express/route.ts";
import { type CapturedStack, captureStack } from "../../source/call_site.ts";
import type { Foreign, Hook, HookTools } from "../hook.ts";
import { noteAnswer, readableText } from "./answer.ts";
import type { WatchedRequest } from "./open_requests.ts";
import { registeringLine } from "./own_line.ts";

/** `layer` is the latest route or middleware that the request entered. */
type RoutedRequest = WatchedRequest & { express?: Watch; layer?: object };

type Next = (error?: unknown) => unknown;

const registrations = new WeakMap<object, CapturedStack>();

function notingErrors(req: object, next: Next): Next {
  return (error) => {
    // These two only tell the router to move on.
    if (error && error !== "route" && error !== "router") noteError(req, error);
    return next(error);
  };
}

function watchOf(request: RoutedRequest, req: Foreign): Watch {
  if (request.express) return request.express;
  const watch = request.express = createWatch(req);
  request.findRoute = () => matchedPattern(watch);
  request.registeredAt = () => registeringLine(registrations.get(request.layer!));
  return watch;
}

/** A `router.param` callback that fails does so after its route has matched, but before the route is entered. */
function noteFailedMatch(req: Foreign): void {
  const watch = (inboundOf(req) as RoutedRequest | undefined)?.express;
  if (watch && !watch.matched && req.route) watch.matched = { path: req.route.path, mount: watch.mount };
}

function hookLayer({ patch }: HookTools, { prototype }: Foreign): void {
  const [handleRequest, handleError] = prototype.handleRequest
    ? ["handleRequest", "handleError"]
    : ["handle_request", "handle_error"];
  patch(prototype, handleRequest, (call, [req, res, next], layer) => {
    const request: RoutedRequest | undefined = inboundOf(req);
    if (!request) return call();
    noteLayer(watchOf(request, req), !!layer.route);
    if (registrations.has(layer)) request.layer = layer;
    const args = [req, res, notingErrors(req, next)];
    // Middleware that calls `next` from a shared connection's callback has lost the request's context.
    const { context } = request.span;
    const isLost = currentContext() !== context && currentRequest() !== request;
    return isLost && !request.ended ? enterContext(context, () => call(args)) : call(args);
  });
  patch(prototype, handleError, (call, [error, req, res, next]) => {
    noteFailedMatch(req);
    noteError(req, error);
    return call([error, req, res, notingErrors(req, next)]);
  });
}

/** `methods` is what routers inherit from. */
function hookRouter({ patch }: HookTools, methods: Foreign): void {
  for (const method of ["route", "use"]) {
    patch(methods, method, (call, _args, router) => {
      const known = router.stack.length;
      const result = call();
      const stack = captureStack();
      for (const layer of router.stack.slice(known)) registrations.set(layer, stack);
      return result;
    });
  }
  // An error from a parameter or from `res.render` passes no layer if the app has no middleware after its routes.
  patch(methods, "handle", (call, [req, res, done]) => {
    if (typeof done !== "function") return call();
    return call([
      req,
      res,
      notingErrors(req, (error) => {
        if (error) noteFailedMatch(req);
        return done(error);
      }),
    ]);
  });
}

function hookResponse({ patch }: HookTools, response: object): void {
  patch(response, "status", (call, [status], res) => {
    if (status >= 400) noteAnswer(inboundOf(res.req), Number(status));
    return call();
  });
  // Further down, the body may have been compressed.
  patch(response, "send", (call, [body], res) => {
    const { statusCode } = res;
    const isRefusal = statusCode >= 400 && !res.headersSent;
    if (isRefusal) noteAnswer(inboundOf(res.req), statusCode, readableText(body, res.getHeader("content-type")));
    return call();
  });
}

/** No file of an Express that is inside a bundle is ever loaded. Its classes are reached from the app that listens. */
function hookBundled(tools: HookTools, app: Foreign): void {
  if (typeof app.handle !== "function" || !app.response?.sendStatus) return;
  // In Express 4, to ask for `router` throws.
  const router = app.lazyrouter ? app._router : app.router;
  hookLayer(tools, router.stack[0].constructor);
}

export const expressHook: Hook = {
  name: "express",
  packages: { express: ["4", "6"], router: ["1.3", "3"] },
  setUp(tools) {
    const seenServers = new WeakSet<object>();
    tools.subscribe("http.server.request.start", ({ server }) => {
      if (seenServers.has(server)) return;
      seenServers.add(server);
      for (const listener of server.listeners("request")) hookBundled(tools, listener);
    });
    tools.onLoad("express", "lib/router/layer.js", (Layer) => hookLayer(tools, Layer));
    tools.onLoad("express", "lib/router/index.js", (Router) => hookRouter(tools, Router));
    tools.onLoad("router", "lib/layer.js", (Layer) => hookLayer(tools, Layer));
    tools.onLoad("router", "index.js", (Router) => hookRouter(tools, Router.prototype));
    tools.onLoad("express", "lib/response.js", (response) => hookResponse(tools, response));
  },
};
