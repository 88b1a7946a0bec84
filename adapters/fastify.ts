/**
 * A tracing plugin for Fastify 4 and 5.
 *
 * @module
 */

import type { TracePayload } from "../src/instrument/adapter.ts";
import { checkKnownOptions } from "../src/core/warn.ts";
import { checkInboundOptions, INBOUND_OPTIONS, type InboundOptions } from "../src/instrument/inbound/request.ts";
import { payloadOf, traceNodeRequest } from "../src/instrument/inbound/node_request.ts";
import { type Instance, type Request, watchErrors } from "../src/integrations/fastify/errors.ts";

export type { InboundOptions, TracePayload };
export type { AdapterOptions } from "../src/instrument/adapter.ts";

/** The options of {@link createFastifyTrace}. */
export type FastifyTraceOptions = InboundOptions;

/** What {@link createFastifyTrace} returns. */
export type FastifyTracePlugin = (instance: object, options: unknown, done: () => void) => void;

/**
 * A plugin that runs each request in a trace and gives it one `http.request` record. Register it first: it applies to
 * every route of the instance, encapsulated plugins included.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { createFastifyTrace, type FastifyTracePlugin } from "@x/agent-telemetry/fastify";
 *
 * async function addTracing(app: { register(plugin: FastifyTracePlugin): void }) {
 *   app.register(createFastifyTrace({ telemetry: await createTelemetry({ app: "shop" }) }));
 * }
 * ```
 */
export function createFastifyTrace(options: FastifyTraceOptions): FastifyTracePlugin {
  checkInboundOptions(options);
  checkKnownOptions(options, INBOUND_OPTIONS);
  const plugin: FastifyTracePlugin = (instance, _options, registered) => {
    const fastify = instance as Instance;
    fastify.addHook("onRequest", (request, reply, done) => {
      traceNodeRequest(options, request.raw, reply.raw, () => () => request.routeOptions.url, done);
    });
    watchErrors(fastify);
    registered();
  };
  // What `fastify-plugin` would set: the hooks belong to the instance, not to a scope of the plugin's own.
  return Object.assign(plugin, {
    [Symbol.for("skip-override")]: true,
    [Symbol.for("fastify.display-name")]: "agent-telemetry",
  });
}

/**
 * The request's context, to spread into a job's payload. Gives `{}` when the request is not traced.
 *
 * @example
 * ```ts
 * import { getTraceContext } from "@x/agent-telemetry/fastify";
 *
 * const jobFor = (request: object) => ({ orderId: "o-17", ...getTraceContext(request) });
 * ```
 */
export function getTraceContext(request: object): TracePayload {
  return payloadOf((request as Partial<Request> | undefined)?.raw ?? request);
}
