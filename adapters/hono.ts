/**
 * Tracing middleware for Hono 4 and 5.
 *
 * @module
 */

import { type TracePayload, tracePayload } from "../src/instrument/adapter.ts";
import { checkKnownOptions } from "../src/core/warn.ts";
import { checkInboundOptions, INBOUND_OPTIONS, type InboundOptions } from "../src/instrument/inbound/request.ts";
import {
  type HonoContext,
  type HonoMiddleware,
  inboundOf,
  traceMiddleware,
} from "../src/integrations/hono/middleware.ts";

export type { HonoContext, HonoMiddleware, InboundOptions, TracePayload };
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
  checkKnownOptions(options, INBOUND_OPTIONS);
  return traceMiddleware(options);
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
  return tracePayload(inboundOf(c)?.span.context);
}
