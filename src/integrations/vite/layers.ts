/** Reaches Vite's own middlewares, which are known by their functions' names. */

import type { Around, Foreign } from "../../auto/hook.ts";
import { patchFunction } from "../../auto/patch.ts";
import { attempt } from "../../core/attempt.ts";
import type { DevServer, Layer } from "./vite_types.ts";

/** Has `see` look at each request before any middleware does. */
export function onEachRequest(server: DevServer, see: (request: Foreign, response: Foreign) => void): void {
  server.middlewares.stack.unshift({
    route: "",
    handle: function agentTelemetryMiddleware(request, response, next) {
      attempt(() => see(request, response));
      next();
    },
  });
}

/** Wraps the middlewares of these names. That waits for the first request, since Vite adds them after a plugin's. */
export function aroundLayers(server: DevServer, names: RegExp, around: Around): void {
  const wrapped = new WeakSet<Layer>();
  onEachRequest(server, () => {
    for (const layer of server.middlewares.stack) {
      if (wrapped.has(layer)) continue;
      wrapped.add(layer);
      if (names.test(layer.handle.name)) patchFunction(layer, "handle", around);
    }
  });
}
