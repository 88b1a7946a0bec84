/**
 * Tracing middleware for Express 4 and 5.
 *
 * @module
 */

import type { TracePayload } from "../src/instrument/adapter.ts";
import { watchExpressRoute } from "../src/integrations/express/route.ts";
import { checkKnownOptions } from "../src/core/warn.ts";
import { checkInboundOptions, INBOUND_OPTIONS, type InboundOptions } from "../src/instrument/inbound/request.ts";
import {
  type NodeRequest,
  type NodeResponse,
  noteError,
  payloadOf,
  traceNodeRequest,
} from "../src/instrument/inbound/node_request.ts";

export type { InboundOptions, NodeRequest, NodeResponse, TracePayload };
export type { AdapterOptions } from "../src/instrument/adapter.ts";

/** The options of {@link createExpressTrace}. */
export type ExpressTraceOptions = InboundOptions;

/** What {@link createExpressTrace} returns. */
export type ExpressMiddleware = (req: NodeRequest, res: NodeResponse, next: (error?: unknown) => void) => void;

/** What {@link createExpressErrorTrace} returns. */
export type ExpressErrorMiddleware = (
  error: unknown,
  req: NodeRequest,
  res: NodeResponse,
  next: (error?: unknown) => void,
) => void;

/**
 * Middleware that runs each request in a trace and gives it one `http.request` record. Add it before all others.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { createExpressTrace, type ExpressMiddleware } from "@x/agent-telemetry/express";
 *
 * async function addTracing(app: { use(middleware: ExpressMiddleware): void }) {
 *   app.use(createExpressTrace({ telemetry: await createTelemetry({ app: "shop" }) }));
 * }
 * ```
 */
export function createExpressTrace(options: ExpressTraceOptions): ExpressMiddleware {
  checkInboundOptions(options);
  checkKnownOptions(options, INBOUND_OPTIONS);
  return function agentTelemetry(req, res, next) {
    traceNodeRequest(options, req, res, () => watchExpressRoute(req), next);
  };
}

/**
 * Error middleware that notes the error for the request's record, and passes it on. Add it after the routes and before
 * your own error handlers. It needs no options, and takes those of {@link createExpressTrace} only for symmetry.
 *
 * @example
 * ```ts
 * import { createExpressErrorTrace, type ExpressErrorMiddleware } from "@x/agent-telemetry/express";
 *
 * function addErrorTracing(app: { use(middleware: ExpressErrorMiddleware): void }) {
 *   app.use(createExpressErrorTrace());
 * }
 * ```
 */
export function createExpressErrorTrace(_options?: ExpressTraceOptions): ExpressErrorMiddleware {
  // Express knows error middleware by its four parameters.
  return function agentTelemetryError(error, req, _res, next) {
    noteError(req, error);
    next(error);
  };
}

/**
 * The request's context, to spread into a job's payload. Gives `{}` when the request is not traced.
 *
 * @example
 * ```ts
 * import { getTraceContext } from "@x/agent-telemetry/express";
 *
 * const jobFor = (req: object) => ({ orderId: "o-17", ...getTraceContext(req) });
 * ```
 */
export function getTraceContext(req: object): TracePayload {
  return payloadOf(req);
}
