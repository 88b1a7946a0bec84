/**
 * Tracing for Cloudflare Workers, Durable Objects and Workflows: their handlers, and their calls to bindings.
 *
 * @module
 */

import { checkOption } from "../src/core/check_option.ts";
import {
  type EntrypointClass,
  traceDurableObjectClass,
  traceEntrypointClass,
  traceHandlerObject,
} from "../src/integrations/workers/entrypoints.ts";
import { checkWorkersOptions, type WorkersTraceOptions } from "../src/integrations/workers/options.ts";

export type { WorkersTraceOptions };
export type { AdapterOptions } from "../src/instrument/adapter.ts";
export type { HandlerOptions } from "../src/instrument/inbound/web_handler.ts";
export type { InboundOptions } from "../src/instrument/inbound/request.ts";

/**
 * Wraps a Worker's handlers, a `WorkerEntrypoint` class or a Workflow's class. A request gives an `http.request`
 * record, a cron run, a queue's batch or a Workflow's run is a job, and calls to bindings are recorded under them.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { traceWorker } from "@x/agent-telemetry/workers";
 *
 * const telemetry = await createTelemetry({ app: "shop" });
 * const worker = traceWorker({ fetch: () => new Response("ok") }, { telemetry }); // the default export
 * ```
 */
export function traceWorker<Worker extends object>(worker: Worker, options: WorkersTraceOptions): Worker {
  const isClass = typeof worker === "function" && "prototype" in worker;
  const hasHandlers = typeof worker === "object" && worker !== null;
  checkOption("worker", null, isClass || hasHandlers, "an object such as { fetch }, or a WorkerEntrypoint class");
  checkWorkersOptions(options);
  if (isClass) return traceEntrypointClass(worker as EntrypointClass, options) as Worker;
  return traceHandlerObject(worker, options) as Worker;
}

/**
 * Wraps a Durable Object's class. Its `fetch` continues the caller's trace, an alarm is a job, an RPC call is a span,
 * and calls to bindings are recorded under them. Export the result under the name that the configuration binds.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { traceDurableObject } from "@x/agent-telemetry/workers";
 *
 * class Room {
 *   fetch(): Response {
 *     return new Response("ok");
 *   }
 * }
 * export const TracedRoom = traceDurableObject(Room, { telemetry: await createTelemetry() });
 * ```
 */
export function traceDurableObject<Class extends new (...args: never[]) => object>(
  Class: Class,
  options: WorkersTraceOptions,
): Class {
  checkOption("Class", null, typeof Class === "function" && !!Class.prototype, "a Durable Object's class");
  checkWorkersOptions(options);
  return traceDurableObjectClass(Class as unknown as EntrypointClass, options) as unknown as Class;
}
