/**
 * Two small helpers that carry a page's trace to its server. They record nothing: `/browser/sdk` does that.
 *
 * @module
 */

export { createBrowserTraceContext } from "./src/browser/trace_context.ts";
export { createBrowserTracedFetch } from "./src/browser/traced_fetch.ts";

export type { TraceContext } from "./src/core/context/context.ts";
export type { FetchFn } from "./src/instrument/outbound/fetch_arguments.ts";
export type {
  BrowserSpan,
  BrowserTraceContext,
  BrowserTraceContextOptions,
  PageTraceContext,
} from "./src/browser/trace_context.ts";
export type { BrowserTracedFetchOptions } from "./src/browser/traced_fetch.ts";
