import { attempt } from "../core/attempt.ts";
import { checkOption, checkTypes } from "../core/check_option.ts";
import { generateSpanId } from "../core/context/ids.ts";
import { formatTraceparent } from "../propagation/traceparent.ts";
import {
  type FetchArguments,
  type FetchFn,
  headersOf,
  mayPropagate,
  urlOf,
  withHeaders,
} from "../instrument/outbound/fetch_arguments.ts";
import { type BrowserTraceContext, createBrowserTraceContext } from "./trace_context.ts";

/** The options of {@link createBrowserTracedFetch}. */
export interface BrowserTracedFetchOptions {
  /** The page's context. By default a new one. */
  trace?: BrowserTraceContext;
  /** The `fetch` to call. By default the global one, as it is at creation. */
  baseFetch?: FetchFn;
  /** Where `traceparent` may go. By default to the page's own origin. */
  propagateTo?: (url: URL) => boolean;
  /** Whether the context moves on to the answer's `traceparent`, or else to the call's span. By default it does. */
  updateContextFromResponse?: boolean;
}

/**
 * Returns a `fetch` that adds a `traceparent` for a new child span. It patches no global.
 *
 * @example
 * ```ts
 * import { createBrowserTracedFetch } from "@x/agent-telemetry/browser";
 * const fetch = createBrowserTracedFetch({ propagateTo: (url) => url.hostname === "api.example.com" });
 * ```
 */
export function createBrowserTracedFetch(options: BrowserTracedFetchOptions = {}): FetchFn {
  const { trace = createBrowserTraceContext(), propagateTo, updateContextFromResponse = true } = options;
  // Taken now, since the result may become the global `fetch`.
  const { baseFetch = globalThis.fetch } = options;
  checkOption("trace", trace, !!trace?.getTraceContext, "the result of createBrowserTraceContext()");
  checkTypes(options, "function", "baseFetch", "propagateTo");
  checkTypes(options, "boolean", "updateContextFromResponse");

  function addTraceparent(args: FetchArguments): { args: FetchArguments; traceparent: string } | undefined {
    if (!mayPropagate(urlOf(args), propagateTo)) return undefined;
    const { traceId, traceFlags } = trace.getTraceContext();
    const traceparent = formatTraceparent(traceId, generateSpanId(), traceFlags);
    return { args: withHeaders(args, headersOf(args), { traceparent }), traceparent };
  }

  return async (...args) => {
    // With arguments that can't be read, `fetch` itself gets to say what is wrong.
    const traced = attempt(() => addTraceparent(args));
    const response = await baseFetch(...traced?.args ?? args);
    // An origin that is not trusted with the trace may not steer it either.
    if (traced && updateContextFromResponse) {
      attempt(() =>
        trace.updateFromTraceparent(response.headers.get("traceparent")) ||
        trace.updateFromTraceparent(traced.traceparent)
      );
    }
    return response;
  };
}
