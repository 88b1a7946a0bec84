/** Watches one call of a handler or middleware for its error. */

import { type InboundRequest, noteThrown } from "../../instrument/inbound/request.ts";

/**
 * Returns the very result of `handler`, and notes what it throws or rejects with. It is only for frameworks that await
 * their handlers, since watching a promise marks its rejection as handled. `onReturned` must not throw.
 */
export function watchCall(
  request: InboundRequest,
  handler: () => unknown,
  onReturned?: (value: unknown) => void,
): unknown {
  try {
    const result = handler();
    if (result instanceof Promise) result.then(onReturned, (error) => noteThrown(request, error));
    else onReturned?.(result);
    return result;
  } catch (error) {
    noteThrown(request, error);
    throw error;
  }
}
