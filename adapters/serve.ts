/**
 * Tracing for any `(request) => Response` handler: `Deno.serve`, `Bun.serve`, Supabase Edge Functions, Next.js routes.
 *
 * @module
 */

import { checkOption } from "../src/core/check_option.ts";
import { checkKnownOptions } from "../src/core/warn.ts";
import { INBOUND_OPTIONS } from "../src/instrument/inbound/request.ts";
import { checkHandlerOptions, handleRequest, type HandlerOptions } from "../src/instrument/inbound/web_handler.ts";

export type { HandlerOptions };
export type { AdapterOptions } from "../src/instrument/adapter.ts";
export type { InboundOptions } from "../src/instrument/inbound/request.ts";

/** The options of {@link traceHandler}. */
export type TraceHandlerOptions = HandlerOptions;

/**
 * Wraps a handler so that each request runs in a trace and gives one `http.request` record.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { traceHandler } from "@x/agent-telemetry/serve";
 *
 * const telemetry = await createTelemetry();
 * export const GET = traceHandler(() => new Response("ok"), { telemetry, route: "/health" });
 * ```
 */
export function traceHandler<Result, Req extends Request = Request, Rest extends unknown[] = []>(
  handler: (request: Req, ...rest: Rest) => Result,
  options: TraceHandlerOptions,
): (request: Req, ...rest: Rest) => Result {
  checkOption("handler", null, typeof handler === "function", "a function");
  checkHandlerOptions(options);
  checkKnownOptions(options, `${INBOUND_OPTIONS} route`);
  return function (this: unknown, request, ...rest) {
    return handleRequest(options, request, rest, () => handler.call(this, request, ...rest));
  };
}
