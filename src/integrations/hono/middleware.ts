/** Maps Hono's middleware onto the inbound lifecycle. */

import { attempt } from "../../core/attempt.ts";
import { currentContext } from "../../core/context/context.ts";
import { observe } from "../../core/context/span.ts";
import { isWorkers, type Lifetime } from "../../core/runtime.ts";
import { isTracing } from "../../instrument/adapter.ts";
import { endRequest, type InboundOptions, type InboundRequest, noteThrown } from "../../instrument/inbound/request.ts";
import { beginFetchRequest, enclosingRequest, noteHangUp, respond } from "../../instrument/inbound/web_request.ts";
import { routeOf } from "./route.ts";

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

/** What `createHonoTrace` returns. */
export type HonoMiddleware = (c: HonoContext, next: () => Promise<void>) => Promise<void>;

/** Hono's context, with what the middleware keeps on it and what it reads with care. */
interface Context extends HonoContext {
  [INBOUND]?: InboundRequest;
  executionCtx?: Lifetime;
  set(key: string, value: unknown): void;
}

const INBOUND: unique symbol = /* @__PURE__ */ Symbol.for("agent-telemetry.request");

export function inboundOf(c: object | undefined): InboundRequest | undefined {
  return (c as Context | undefined)?.[INBOUND];
}

export function traceMiddleware(options: InboundOptions): HonoMiddleware {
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
      if (c.error) noteThrown(inbound, c.error);
      finish(c, inbound, request, !outer, c.finalized ? c.res : undefined);
    }, (error) => {
      noteThrown(inbound, error);
      finish(c, inbound, request, !outer);
    });
  };
}

/** There is no `response` when a handler returned nothing, or threw something that is no Error. That gives a 500. */
function finish(c: Context, inbound: InboundRequest, request: Request, isOwn: boolean, response?: Response): void {
  inbound.route = attempt(() => routeOf(c.req, response?.status)) ?? inbound.route;
  if (!isOwn) return;
  noteHangUp(inbound, request, c.env);
  if (!response) return endRequest(inbound, 500);
  const answer = respond(inbound, response, request, c.env);
  if (answer === response) return;
  // Without the reset, Hono would copy the old answer's headers over the new one's.
  c.res = undefined as never;
  c.res = answer;
}
