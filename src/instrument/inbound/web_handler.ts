import { attempt } from "../../core/attempt.ts";
import { checkOption } from "../../core/check_option.ts";
import { currentContext } from "../../core/context/context.ts";
import type { Lifetime } from "../../core/runtime.ts";
import { observe } from "../../core/context/span.ts";
import { isTracing } from "../adapter.ts";
import { beginFetchRequest, enclosingRequest, noteHangUp, respond, shareRequest } from "./web_request.ts";
import { checkInboundOptions, endRequest, type InboundOptions, type InboundRequest, noteThrown } from "./request.ts";

/** The options for wrapping a whole `(request) => Response` handler. */
export interface HandlerOptions extends InboundOptions {
  /** The route pattern to record, or a function that gives it. */
  route?: string | ((request: Request) => string | undefined);
}

export function checkHandlerOptions(options: HandlerOptions): void {
  checkInboundOptions(options);
  const { route } = options;
  checkOption("route", route, typeof route === "string" || typeof route === "function", "a pattern or a function");
}

/** The status that Next.js answers with when its `redirect()`, `notFound()` or their kin threw this. */
function statusOfNextSignal(error: unknown): number | undefined {
  const digest = attempt(() => String((error as { digest?: unknown }).digest)) ?? "";
  // Older versions name no status.
  if (digest === "NEXT_NOT_FOUND") return 404;
  const status = /^NEXT_(?:REDIRECT|HTTP_ERROR_FALLBACK);(?:.*;)?(\d{3});?$/.exec(digest)?.[1];
  return status ? Number(status) : undefined;
}

function noteFailure(inbound: InboundRequest, error: unknown): number {
  const status = statusOfNextSignal(error);
  if (!status) noteThrown(inbound, error);
  // Every platform answers any other throw with a 500.
  return status ?? 500;
}

/**
 * Traces one call of a handler. `rest` are its arguments after the request, among which may be a `waitUntil`.
 * `onThrow` is for a server that has a second handler for errors. It then has to end a request that threw.
 */
export function handleRequest<T>(
  options: HandlerOptions,
  request: Request,
  rest: unknown[],
  handler: () => T,
  onThrow?: (inbound: InboundRequest, error: unknown) => void,
): T {
  if (!isTracing(options)) return handler();
  const outer = attempt(() => enclosingRequest(options, request));
  const inbound = outer ?? attempt(() => beginFetchRequest(options, request, rest[0]));
  if (!inbound) return handler();

  const { route } = options;
  inbound.route = (typeof route === "function" ? attempt(() => route(request)) : route) ?? inbound.route;
  if (outer) {
    return observe(currentContext(), handler, (response) => response, (error) => noteFailure(outer, error)) as T;
  }

  shareRequest(inbound, request);
  inbound.lifetime = attempt(() =>
    rest.findLast((argument) => (argument as Lifetime | undefined)?.waitUntil) as Lifetime
  );
  return observe(inbound.span.context, handler, (response) => {
    noteHangUp(inbound, request, rest[0]);
    if (typeof (response as Response | undefined)?.status === "number") {
      return respond(inbound, response as Response, request, rest[0]) as Awaited<T>;
    }
    // Bun's handler returns nothing once it has upgraded the connection.
    endRequest(inbound, request.headers.has("upgrade") ? 101 : 500);
    return response;
  }, (error) => {
    const status = noteFailure(inbound, error);
    noteHangUp(inbound, request, rest[0]);
    if (onThrow) onThrow(inbound, error);
    else endRequest(inbound, status);
  }) as T;
}
