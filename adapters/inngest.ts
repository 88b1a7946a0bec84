/**
 * Middleware for Inngest 4 and 3: a send carries the trace, and the run that it causes continues it.
 *
 * @module
 */

import { checkList, checkTypes } from "../src/core/check_option.ts";
import { checkKnownOptions } from "../src/core/warn.ts";
import { checkAdapterOptions } from "../src/instrument/adapter.ts";
import type { InngestTraceOptions } from "../src/integrations/inngest/events.ts";
import { trackRuns } from "../src/integrations/inngest/runs.ts";
import { middlewareHooks } from "../src/integrations/inngest/version3.ts";
import { middlewareClass } from "../src/integrations/inngest/version4.ts";

export type { InngestTraceOptions };
export type { AdapterOptions } from "../src/instrument/adapter.ts";

/** What {@link createInngestTrace} returns: the class that Inngest 4 takes, with the members that Inngest 3 takes. */
export interface InngestTraceMiddleware {
  /** Fits Inngest 4's middleware class, whose type-only members can't be spelled without importing it. */
  new (args: { client: unknown }): never;
  /** Inngest 4 infers from the last signature. This one leaves the types of steps' results as they are. */
  new (args: { client: unknown }): { readonly id: string };
  /** The middleware's name. */
  readonly name: string;
  /** Gives Inngest 3 its hooks. */
  init(): object;
  /** How Inngest 3 knows a middleware. */
  readonly [Symbol.toStringTag]: "Inngest.Middleware";
}

/**
 * Middleware that records each run as one job with its steps. A send inside a context gains `_trace` and emits
 * `job.dispatch`, and a run continues the `_trace` of its event.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { createInngestTrace } from "@x/agent-telemetry/inngest";
 *
 * const telemetry = await createTelemetry();
 * const middleware = [createInngestTrace({ telemetry, entityKeys: ["orderId"] })]; // for new Inngest({ id, middleware })
 * ```
 */
export function createInngestTrace(options: InngestTraceOptions): InngestTraceMiddleware {
  checkAdapterOptions(options);
  checkKnownOptions(options, "telemetry isEnabled name entityKeys");
  checkTypes(options, "string", "name");
  checkList("entityKeys", options.entityKeys, (key) => typeof key === "string", "strings");
  const { name = "agent-telemetry/trace" } = options;
  const enterRun = trackRuns(options);

  return Object.defineProperties(middlewareClass(options, name, enterRun), {
    name: { value: name },
    init: { value: () => middlewareHooks(options, enterRun) },
    [Symbol.toStringTag]: { value: "Inngest.Middleware" },
  }) as unknown as InngestTraceMiddleware;
}
