/** Requests to `Deno.serve` and `Bun.serve`. */

import { observe } from "../../core/context/span.ts";
import { backgroundTimeout } from "../../core/runtime.ts";
import { currentRequest, endRequest, type InboundRequest } from "../../instrument/inbound/request.ts";
import { handleRequest } from "../../instrument/inbound/web_handler.ts";
import { respond } from "../../instrument/inbound/web_request.ts";
import { captureStack } from "../../source/call_site.ts";
import type { Foreign, Hook, HookTools } from "../hook.ts";
import { ANY_PACKAGE, ownLine } from "./own_line.ts";
import { watchResponses } from "./response_class.ts";

/** Wraps the functions of one server. What is no function is returned as it is. */
interface ServerTracer {
  handler(handler: Foreign, route?: string): Foreign;
  errorHandler: Foreign;
}

interface Failure {
  inbound: InboundRequest;
  error: unknown;
  request: Request;
  connection: unknown;
}

/** `onError` is the server's second handler, which decides the status of a request that threw. */
function createTracer(tools: HookTools, onError: Foreign): ServerTracer {
  watchResponses(tools);
  const stack = captureStack();
  const registeredAt = (): string | undefined => ownLine(stack, ANY_PACKAGE);
  const hasErrorHandler = typeof onError === "function";
  // The error handler is given the error alone, and no request.
  const failures: Failure[] = [];
  let isActive = true;
  tools.onStop(() => isActive = false);

  function awaitErrorHandler(failure: Failure): void {
    failures.push(failure);
    // The server does not call it for a client that has left.
    backgroundTimeout(() => {
      if (failures.includes(failure)) endRequest(failures.splice(failures.indexOf(failure), 1)[0].inbound, 500);
    }, 0);
  }

  function errorHandler(this: unknown, ...args: unknown[]): unknown {
    const at = failures.findIndex(({ error }) => error === args[0]);
    if (at < 0) return onError.apply(this, args);
    const [{ inbound, request, connection }] = failures.splice(at, 1);
    return observe(inbound.span.context, () => onError.apply(this, args), (response: Foreign) => {
      if (response instanceof Response) return respond(inbound, response, request, connection);
      endRequest(inbound, 500);
      return response;
    }, () => endRequest(inbound, 500));
  }

  function handler(original: Foreign, route?: string): Foreign {
    if (typeof original !== "function") return original;
    const options = { telemetry: tools.options.telemetry, isHook: true };
    const findRoute = route ? () => route : undefined;
    return function (this: unknown, request: Request, connection: unknown): unknown {
      if (!isActive) return original.call(this, request, connection);
      const run = (): unknown => {
        const inbound = currentRequest();
        if (inbound) Object.assign(inbound, { registeredAt, findRoute });
        return original.call(this, request, connection);
      };
      const onThrow = (inbound: InboundRequest, error: unknown): void =>
        awaitErrorHandler({ inbound, error, request, connection });
      return handleRequest(options, request, [connection], run, hasErrorHandler ? onThrow : undefined);
    };
  }

  return { handler, errorHandler: hasErrorHandler ? errorHandler : onError };
}

/** The options may be an app, whose other members are inherited or must not be copied. */
function overriding(options: object, overrides: Record<string, unknown>): object {
  const given = Object.entries(overrides).filter(([, value]) => value !== undefined);
  const changed = Object.fromEntries(given);
  if (Object.getPrototypeOf(options) === Object.prototype) return { ...options, ...changed };
  // A getter that reads a private field works only on the app itself.
  const inherited = new Proxy(Object.create(options), { get: (_, key) => Reflect.get(options, key) });
  return Object.create(inherited, Object.getOwnPropertyDescriptors(changed));
}

export const denoServeHook: Hook = {
  name: "Deno.serve",
  setUp(tools) {
    const isPatched = tools.patch((globalThis as Foreign).Deno, "serve", (call, args) => {
      const options = args.find((each) => typeof each === "object") ?? {};
      const tracer = createTracer(tools, options.onError);
      const traced = overriding(options, { handler: tracer.handler(options.handler), onError: tracer.errorHandler });
      return call(args.map((each) => each === options ? traced : tracer.handler(each)));
    });
    if (!isPatched) return false;
    // A module that keeps `Response` as it loads must find the same one later.
    watchResponses(tools);
  },
};

function mapValues(object: object, change: (value: Foreign, key: string) => unknown): object {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
}

function isPlain(value: Foreign): boolean {
  return !!value && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** A route is a handler, a handler for each method, or something that Bun serves by itself, such as a `Response`. */
function traceRoutes(routes: Foreign, { handler }: ServerTracer): object | undefined {
  if (!isPlain(routes)) return undefined;
  return mapValues(routes, (route, pattern) => {
    const hasMethods = isPlain(route) && Object.values(route).some((each) => typeof each === "function");
    return hasMethods ? mapValues(route, (each) => handler(each, pattern)) : handler(route, pattern);
  });
}

function traceBunOptions(tools: HookTools, options: Foreign): object {
  // Bun's own `node:http` comes through here too, and is traced as that.
  if (options.onNodeHTTPRequest) return options;
  const tracer = createTracer(tools, options.error);
  return overriding(options, {
    fetch: tracer.handler(options.fetch),
    routes: traceRoutes(options.routes, tracer),
    error: tracer.errorHandler,
  });
}

export const bunServeHook: Hook = {
  name: "Bun.serve",
  setUp(tools) {
    const isPatched = tools.patch((globalThis as Foreign).Bun, "serve", (call, [options, ...rest]) => {
      const server = call([traceBunOptions(tools, options), ...rest]);
      tools.patch(server, "reload", (reload, [next]) => reload([traceBunOptions(tools, next)]));
      return server;
    });
    if (!isPatched) return false;
    // A module that keeps `Response` as it loads must find the same one later.
    watchResponses(tools);
  },
};
