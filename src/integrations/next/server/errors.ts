/** Puts each error that Next catches on the record of its request, once, by whichever way it is reported. */

import type { Foreign, HookTools } from "../../../auto/hook.ts";
import { setBounded } from "../../../core/bounded_map.ts";
import { describeAs } from "../../../core/records/exception.ts";
import type { Telemetry } from "../../../core/telemetry_types.ts";
import { inboundOf } from "../../../instrument/inbound/node_request.ts";
import { currentRequest, type InboundRequest, noteThrown } from "../../../instrument/inbound/request.ts";
import { siteOf } from "../../../source/call_site.ts";
import { errorKey, MAX_REMEMBERED, nextState } from "../shared_state.ts";
import { describeCompileError } from "./compile_error.ts";
import { replaceExport } from "./replace_export.ts";
import { nodeRequestOf, nodeResponseOf, noteRoute } from "./requests.ts";

/** A request's own, since a module that failed to load throws the same error at every request. */
const seenByRequest = new WeakMap<InboundRequest, Set<string>>();
const recorded = new WeakSet<object>();

export function isRecorded(error: object): boolean {
  return recorded.has(error);
}

/** Next renders a failed page again, and reports the copies. */
function isRepeat(error: unknown, request: InboundRequest): boolean {
  const key = `${errorKey(error)} ${Object(error).name}`;
  const seen = seenByRequest.get(request) ?? new Set();
  if (seen.has(key)) return true;
  seenByRequest.set(request, seen.add(key));
  return false;
}

/** Fails the request with its first error, and logs any other in its trace. */
export function recordError(telemetry: Telemetry, error: unknown, request: InboundRequest | undefined): void {
  if (Object(error) === error) recorded.add(error as object);
  const site = siteOf(Object(error));
  setBounded(nextState().serverErrors, errorKey(error), { at: performance.now(), site }, MAX_REMEMBERED);
  // A later error with no line of the app's is Next stumbling over the first.
  if (request && (isRepeat(error, request) || request.thrown && !site)) return;
  if (!request || request.thrown) return telemetry.captureException(error);
  // React answers a navigation with a 200 whatever is thrown, and so it does for what is behind `<Suspense>`.
  request.isBroken = true;
  noteThrown(request, error);
}

/** What Next passes to `onRequestError`, from Next.js 15.4 on. */
export function watchReportedErrors(tools: HookTools, exports: Foreign): void {
  replaceExport(tools, exports, "instrumentationOnRequestError", (call, [, , error]) => {
    recordError(tools.options.telemetry, error, currentRequest());
    return call();
  });
}

export function watchErrorPages(tools: HookTools, prototype: Foreign): void {
  const { telemetry } = tools.options;
  // Earlier versions report here, and later ones still do for the edge runtime.
  tools.patch(prototype, "instrumentationOnRequestError", (call, [error, request]) => {
    recordError(telemetry, error, inboundOf(nodeRequestOf(request)));
    return call();
  });
  // An error of the proxy or the compiler is reported nowhere, but has its error page rendered.
  tools.patch(prototype, "renderErrorToResponse", (call, [{ req, res }, error], server) => {
    noteRoute(server, req);
    if (error && nodeResponseOf(res).statusCode >= 500) {
      const description = describeCompileError(error, server.dir);
      if (description) describeAs(error, description);
      recordError(telemetry, error, inboundOf(nodeRequestOf(req)));
    }
    return call();
  });
}
