/** The route and the errors of a request in Hono, on any server. Each handler is wrapped as a router is given it. */

import { attempt } from "../../core/attempt.ts";
import { currentRequest, noteThrown, pathOf } from "../../instrument/inbound/request.ts";
import { routeOf } from "../../integrations/hono/route.ts";
import { type CapturedStack, captureStack } from "../../source/call_site.ts";
import type { Foreign, Hook, HookTools } from "../hook.ts";
import { addStep } from "./answer.ts";
import type { WatchedRequest } from "./open_requests.ts";
import { registeringLine } from "./own_line.ts";
import { watchResponses } from "./response_class.ts";
import { watchCall } from "./watch_call.ts";

/** `hono` is the context of the app that serves the request, and `handlerAt` where its latest handler was added. */
type HonoRequest = WatchedRequest & { hono?: object; handlerAt?: CapturedStack };

type Handler = ((c: Foreign, next: unknown) => unknown) & { __COMPOSED_HANDLER?: Handler };

/** The routers of `hono` and `hono/quick`, of `hono/tiny`, and the one that apps choose by hand. */
const ROUTERS = { "smart-router": "SmartRouter", "pattern-router": "PatternRouter", "reg-exp-router": "RegExpRouter" };

const registrations = new WeakMap<Handler, { path: string; stack: CapturedStack }[]>();

/** `app.route()` adds a sub-app's handlers once more, under a longer path. The line that counts is the first. */
function registrationOf(handler: Handler, path: string): CapturedStack {
  if (handler.__COMPOSED_HANDLER) return registrationOf(handler.__COMPOSED_HANDLER, path);
  const known = registrations.get(handler) ?? [];
  const earlier = known.find((each) => path.endsWith(each.path)) ?? known.find((each) => each.path === "/");
  if (earlier) return earlier.stack;
  const stack = captureStack();
  registrations.set(handler, [...known, { path, stack }]);
  return stack;
}

/** The request that this context serves. One that the app makes to itself by `app.request()` is not it. */
function requestOf(tools: HookTools, c: Foreign): HonoRequest | undefined {
  const request: HonoRequest | undefined = currentRequest();
  if (!request || request.hono === c) return request;
  const { method, url } = c.req.raw;
  if (request.ended || method !== request.method || !request.path.endsWith(pathOf(url))) return undefined;

  watchResponses(tools);
  request.hono = c;
  request.findRoute = (status) => routeOf(c.req, status);
  request.registeredAt = () => registeringLine(request.handlerAt);
  return request;
}

function traceHandler(tools: HookTools, handler: Handler, stack: CapturedStack): Handler {
  const wrapper: Handler = (c, next) => {
    const request = attempt(() => requestOf(tools, c));
    if (!request) return handler(c, next);
    request.handlerAt = stack;
    return watchCall(request, () => handler(c, next), (answer) => {
      // A sub-app with its own `onError` has caught the error by then.
      if (c.error) noteThrown(request, c.error);
      // Hono makes a 500 of an answer that was not returned, with none of the app's lines in its stack.
      const isForgotten = !answer && !c.finalized && request.handlerAt === stack;
      if (isForgotten) addStep(request, { status: 500, stack, isRegistration: true });
    });
  };
  return wrapper;
}

function hookRouter(tools: HookTools, Router: Foreign): void {
  tools.patch(Router?.prototype, "add", (call, [method, path, entry]) => {
    const [handler, route] = entry;
    // The smart router hands its routes on to another, with their handlers wrapped already.
    if (typeof handler !== "function" || route?.handler !== handler) return call();
    return call([method, path, [traceHandler(tools, handler, registrationOf(handler, path)), route]]);
  });
}

export const honoHook: Hook = {
  name: "hono",
  packages: { hono: ["4", "6"] },
  setUp(tools) {
    for (const [folder, name] of Object.entries(ROUTERS)) {
      const use = (exports: Foreign): void => hookRouter(tools, exports[name]);
      tools.onLoad("hono", [`dist/router/${folder}/router.js`, `dist/cjs/router/${folder}/router.js`], use);
      for (const mapped of ["hono", "@hono/hono"]) tools.importMapped(`${mapped}/router/${folder}`, use);
    }
  },
};
