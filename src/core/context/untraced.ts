/** Marks the library's own requests. Tracing them would make each batch of records cause another. */

import { enterContext, type TraceContext } from "./context.ts";

/** Runs `fn` outside any trace, in a context that {@link isUntraced} knows in every copy of the package. */
export function untraced<T>(fn: () => Promise<T>): Promise<T> {
  return enterContext({ traceId: "", parentSpanId: "" }, fn);
}

export function isUntraced(context: TraceContext | undefined): boolean {
  return context?.traceId === "";
}
