/** Watches one call of a handler or middleware for its error. */

import { type InboundRequest, noteThrown } from "../../instrument/inbound/request.ts";

/**
 * Returns the result of `handler`, and notes what it throws or rejects with. `onReturned` must not throw.
 * A promise gives way to a derived one, so that a rejection which nobody awaits, as behind a Koa middleware that forgot
 * to await `next()`, still counts as unhandled.
 */
export function watchCall(
  request: InboundRequest,
  handler: () => unknown,
  onReturned?: (value: unknown) => void,
): unknown {
  const succeed = (value: unknown): unknown => {
    onReturned?.(value);
    return value;
  };
  const fail = (error: unknown): never => {
    noteThrown(request, error);
    throw error;
  };
  try {
    const result = handler();
    return result instanceof Promise ? result.then(succeed, fail) : succeed(result);
  } catch (error) {
    fail(error);
  }
}
