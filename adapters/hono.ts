/**
 * Tracing middleware for Hono 4 and 5.
 *
 * @module
 */

import { attempt } from "../src/core/attempt.ts";
import { currentContext } from "../src/core/context/context.ts";
import { isWorkers, type Lifetime } from "../src/core/runtime.ts";
import { observe } from "../src/core/context/span.ts";
import { isTracing, type TracePayload, tracePayload } from "../src/instrument/adapter.ts";
import { beginFetchRequest, enclosingRequest, noteHangUp, respond } from "../src/instrument/inbound/web_request.ts";
import {
  checkInboundOptions,
  endRequest,
  type InboundOptions,
  type InboundRequest,
} from "../src/instrument/inbound/request.ts";

export type { InboundOptions, TracePayload };
export type { AdapterOptions } from "../src/instrument/adapter.ts";

/** The options of {@link createHonoTrace}. */
export type HonoTraceOptions = InboundOptions;

/** The variables that the middleware sets, for `new Hono<{ Variables: HonoTraceVariables }>()`. */
export interface HonoTraceVariables {
  /** The request's trace. */
  traceId: string;
  /** The request's own span. */
  spanId: string;
  /** The trace's W3C flags. */
  traceFlags: string;
}

/** The part of Hono's context that the middleware uses. */
export interface HonoContext {
  /** The request. */
  req: { raw: Request };
  /** The answer. */
  res: Response;
  /** What the platform passed beside the request. */
  env: unknown;
  /** What a handler threw. */
  error: unknown;
  /** Whether a handler has answered. */
  finalized: boolean;
  /** Sets a variable. */
  set(key: never, value: never): void;
}

/** What {@link createHonoTrace} returns. */
export type HonoMiddleware = (c: HonoContext, next: () => Promise<void>) => Promise<void>;

/** Hono's context, with what the middleware keeps on it and what it reads with care. */
interface Context extends HonoContext {
  [INBOUND]?: InboundRequest;
  executionCtx?: Lifetime;
  set(key: string, value: unknown): void;
}

interface Route {
  method: string;
  path: string;
  /** A sub-app with its own `onError` has its handlers wrapped. */
  handler: { length: number; __COMPOSED_HANDLER?: Route["handler"] };
}

type MatchResult = [matches: [[unknown, Route], unknown][]];

const INBOUND: unique symbol = /* @__PURE__ */ Symbol.for("agent-telemetry.request");

/** Hono 5 keeps its match list behind a private symbol, which differs between copies of Hono. */
let matchResultKey: symbol | undefined;

function matchesOf(req: object): MatchResult[0] {
  const results = req as Record<symbol, MatchResult>;
  if (!matchResultKey || !results[matchResultKey]) {
    matchResultKey = Object.getOwnPropertySymbols(Object.getPrototypeOf(req)).find((key) =>
      Array.isArray(results[key])
    );
  }
  return results[matchResultKey!][0];
}

/** The pattern of the handler that answered: the first match that is no middleware. */
function routeOf(c: Context, status: number | undefined): string | undefined {
  let wildcard: string | undefined;
  for (const [[, { method, path, handler }]] of matchesOf(c.req)) {
    const takesNext = (handler.__COMPOSED_HANDLER ?? handler).length > 1;
    if (!takesNext || method !== "ALL" && !path.endsWith("*")) return path;
    // Such as `app.get("/static/*", serveStatic())`, which answers or passes on.
    if (method !== "ALL" && status !== 404) wildcard = path;
  }
  return wildcard;
}

/**
 * Middleware that runs each request in a trace and gives it one `http.request` record. Add it before the routes.
 *
 * @example
 * ```ts
 * import { Hono } from "hono";
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { createHonoTrace } from "@x/agent-telemetry/hono";
 *
 * const app = new Hono();
 * app.use(createHonoTrace({ telemetry: await createTelemetry({ app: "shop" }) }));
 * ```
 */
export function createHonoTrace(options: HonoTraceOptions): HonoMiddleware {
  checkInboundOptions(options);
  // Where there is no execution context its getter throws, which is too slow to repeat.
  let mayHaveLifetime = true;

  return (context, next) => {
    const c = context as Context;
    if (c[INBOUND]?.options.telemetry === options.telemetry || !isTracing(options)) return next();
    const request = c.req.raw;
    const outer = enclosingRequest(options, request);
    const inbound = c[INBOUND] = outer ?? beginFetchRequest(options, request, c.env);
    const { traceId, parentSpanId, traceFlags } = inbound.span.context;
    c.set("traceId", traceId);
    c.set("spanId", parentSpanId);
    c.set("traceFlags", traceFlags);
    if (mayHaveLifetime && !outer) {
      inbound.lifetime = attempt(() => c.executionCtx);
      mayHaveLifetime = !!inbound.lifetime || isWorkers();
    }

    // Code between an outer adapter and this one may have opened a span or added baggage.
    return observe(outer && currentContext() || inbound.span.context, next, () => {
      if (c.error) inbound.thrown = { error: c.error };
      finish(c, inbound, request, !outer, c.finalized ? c.res : undefined);
    }, (error) => {
      inbound.thrown = { error };
      finish(c, inbound, request, !outer);
    });
  };
}

/** There is no `response` when a handler returned nothing, or threw something that is no Error. That gives a 500. */
function finish(c: Context, inbound: InboundRequest, request: Request, isOwn: boolean, response?: Response): void {
  inbound.route = attempt(() => routeOf(c, response?.status)) ?? inbound.route;
  if (!isOwn) return;
  noteHangUp(inbound, request, c.env);
  if (!response) return endRequest(inbound, 500);
  const answer = respond(inbound, response);
  if (answer === response) return;
  // Without the reset, Hono would copy the old answer's headers over the new one's.
  c.res = undefined as never;
  c.res = answer;
}

/**
 * The request's context, to spread into a job's payload. Gives `{}` when the request is not traced.
 *
 * @example
 * ```ts
 * import { Hono } from "hono";
 * import { getTraceContext } from "@x/agent-telemetry/hono";
 *
 * new Hono().post("/orders", (c) => c.json({ job: { orderId: "o-17", ...getTraceContext(c) } }));
 * ```
 */
export function getTraceContext(c: object): TracePayload {
  return tracePayload((c as Context | undefined)?.[INBOUND]?.span.context);
}
