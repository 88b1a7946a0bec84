/** SvelteKit 2 and 3. */

import type { Foreign } from "../../auto/hook.ts";
import { currentRequest } from "../../instrument/inbound/request.ts";
import { type FrameworkModule, wrapFunction } from "./framework_module.ts";
import { noteServerError } from "./server_error.ts";

function withRoutes(hooks: Foreign): object {
  const handle = hooks.handle || (({ event, resolve }: Foreign) => resolve(event));
  return {
    ...hooks,
    handle: wrapFunction(handle, (call, [{ event }]) => {
      const request = currentRequest();
      // A `fetch` of the app's own endpoint is handled inside the page's request. A remote call names the page's route.
      const isOwnRoute = request && !event.isSubRequest && !event.isRemoteRequest && event.route.id;
      // A group in parentheses is a folder, and no part of the path.
      if (isOwnRoute) request.route = event.route.id.replace(/\/\([^/]+\)(?=\/|$)/g, "") || "/";
      return call();
    }),
  };
}

/** `error(404)`, a path without a route and a refused argument are answers. */
function isAnswer(error: Foreign): boolean {
  return /^(HttpError|HandledHttpError|SvelteKitError|ValidationError)$/.test(error?.constructor?.name) &&
    !(error.status >= 500);
}

export const SVELTEKIT: readonly FrameworkModule[] = [{
  name: "sveltekit-hooks",
  file: /\/generated\/.*(server|internal)\.js(\?|$)/,
  declares: /^export async function get_hooks\(/m,
  target: "get_hooks",
  wrap: (getHooks) => async () => withRoutes(await getHooks()),
}, {
  name: "sveltekit-errors",
  // Every error passes here, whatever the app's own `handleError` does with it.
  file: /\/kit\/src\/runtime\/server\/(errors|utils)\.js(\?|$)/,
  declares: /^export (async )?function handle_error_and_jsonify\(/m,
  target: "handle_error_and_jsonify",
  wrap: (handleError) =>
    wrapFunction(handleError, (call, args) => {
      const request = currentRequest();
      if (request && !isAnswer(args.at(-1))) noteServerError(request, args.at(-1));
      return call();
    }),
}];
