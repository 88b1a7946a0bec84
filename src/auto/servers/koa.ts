/** The route and the errors of a request in Koa, with its usual router. */

import { inboundOf, noteError } from "../../instrument/inbound/node_request.ts";
import { type CapturedStack, captureStack } from "../../source/call_site.ts";
import type { Foreign, Hook, HookTools } from "../hook.ts";
import { noteAnswer } from "./answer.ts";
import type { WatchedRequest } from "./open_requests.ts";
import { registeringLine } from "./own_line.ts";
import { watchCall } from "./watch_call.ts";

/** `middlewareAt` is where the latest middleware that the request entered was added. */
type KoaRequest = WatchedRequest & { middlewareAt?: CapturedStack };

/** `_matchedRoute` may be the path of the router's middleware, if that never passed the request on. */
function routeOf({ matched, method, _matchedRoute }: Foreign): string | undefined {
  const routes: Foreign[] = matched?.filter((layer: Foreign) => layer.methods.includes(method)) ?? [];
  const path = (routes.find((layer) => layer.path === _matchedRoute) ?? routes[0])?.path;
  return path === undefined ? undefined : String(path);
}

/** Wraps the middleware in a list, from `start` on. Each is watched, since any before it may catch its error. */
function traceMiddleware(list: Foreign[], start: number): void {
  const stack = captureStack();
  for (let at = start; at < list.length; at++) {
    const middleware = list[at];
    list[at] = new Proxy(middleware, {
      apply(_, self, args) {
        const run = (): unknown => Reflect.apply(middleware, self, args);
        const request: KoaRequest | undefined = inboundOf(args[0]?.req);
        if (!request) return run();
        request.middlewareAt = stack;
        return watchCall(request, run);
      },
    });
  }
}

function hookApplication({ patch }: HookTools, { prototype }: Foreign): void {
  patch(prototype, "use", (call, _args, app) => {
    const known = app.middleware.length;
    const result = call();
    traceMiddleware(app.middleware, known);
    return result;
  });
  patch(prototype, "createContext", (call, [req]) => {
    const ctx = call();
    const request: KoaRequest | undefined = inboundOf(req);
    if (request) {
      request.findRoute = () => routeOf(ctx);
      request.registeredAt = () => registeringLine(request.middlewareAt);
    }
    return ctx;
  });
}

/** Koa sends the answer once all middleware has returned, so the line that set the status is the one to name. */
function hookStatus({ onStop }: HookTools, response: object): void {
  const original = Object.getOwnPropertyDescriptor(response, "status")!;
  const { set } = original;
  if (!set) return;
  Object.defineProperty(response, "status", {
    set(status) {
      set.call(this, status);
      if (status >= 400) noteAnswer(inboundOf(this.req), status);
    },
  });
  onStop(() => Object.defineProperty(response, "status", original));
}

function hookRouter({ patch }: HookTools, exports: Foreign): void {
  patch((exports.default ?? exports).prototype, "register", (call, [path]) => {
    const layer = call();
    // For a list of paths it calls itself.
    if (!Array.isArray(path)) traceMiddleware(layer.stack, 0);
    return layer;
  });
}

export const koaHook: Hook = {
  name: "koa",
  packages: { "koa": ["2", "4"], "@koa/router": ["10", "16"], "koa-router": ["10", "15"] },
  setUp(tools) {
    tools.onLoad("koa", "lib/application.js", (Application) => hookApplication(tools, Application));
    tools.onLoad("koa", "lib/response.js", (response) => hookStatus(tools, response));
    tools.onLoad("koa", "lib/context.js", (context) => {
      // An error in sending the body passes no middleware.
      tools.patch(context, "onerror", (call, [error], ctx) => {
        if (error) noteError(ctx.req, error);
        return call();
      });
    });
    for (const name of ["@koa/router", "koa-router"]) {
      tools.onLoad(name, ["lib/router.js", "dist/index.js", "dist/index.mjs"], (exports) => hookRouter(tools, exports));
    }
  },
};
