/** Which of a page's records are the app's, and not Next's own or an echo of the server's. */

import type { Fields } from "../../../core/context/span.ts";
import { isOwnPath } from "../server/requests.ts";
import { errorKey, nextState } from "../shared_state.ts";

/** What stands in the page for a server's error in production. React numbers it 441. */
const HIDDEN_SERVER_ERROR = /^Minified React error #441\b|^An error occurred in the Server Components render/;
/** The dev server's chatter, and the server's own logs, which React prints again behind a badge. */
const OWN_LOG =
  /^\[(?:HMR|Fast Refresh|Client Instrumentation Hook)\]|Download the React DevTools|^ (?:Server|Prerender|Prefetch\w*|Cache) /;
const LOAD_VITAL = /^web_vital_(?:ttfb|fcp|lcp)_ms$/;
/** How long after the server's error the page's copy may arrive. */
const ECHO_MS = 60_000;

function isEcho(exception: { message?: unknown }): boolean {
  const recordedAt = nextState().serverErrors.get(errorKey(exception)) ?? -Infinity;
  return HIDDEN_SERVER_ERROR.test(String(exception.message)) || performance.now() - recordedAt < ECHO_MS;
}

export function isAppsRecord({ kind, name, operation, message, exception, traceId }: Fields): boolean {
  if (exception && isEcho(exception)) return false;
  if (kind === "log") return !OWN_LOG.test(String(message));
  if (kind === "external.call") return !isOwnPath(String(operation));
  // Such a figure measures the compiler.
  return !(kind === "metric" && LOAD_VITAL.test(String(name)) && nextState().heldUpLoads.has(String(traceId)));
}
