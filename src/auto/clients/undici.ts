/** Calls through undici: the package, and the copy behind a `fetch` that was taken before it was hooked. */

import { currentContext } from "../../core/context/context.ts";
import { keepOneTraceparent } from "../../otel/own_sdk.ts";
import type { Foreign, Hook } from "../hook.ts";
import { createCallTracker } from "./hooked_call.ts";

/** undici keeps names and values in turn in one list, and before version 6 in one string. */
function headersOf({ headers }: Foreign): [name: string, value: string][] {
  const flat: unknown[] = typeof headers === "string" ? headers.split(/: (.*)\r\n/) : headers;
  const pairs: [string, string][] = [];
  for (let at = 0; at + 1 < flat.length; at += 2) pairs.push([String(flat[at]).toLowerCase(), String(flat[at + 1])]);
  return pairs;
}

export const undiciHook: Hook = {
  name: "undici",
  setUp({ subscribe, options }) {
    const tracker = createCallTracker(options);
    subscribe("undici:request:create", ({ request }) => {
      const { method, origin, path, upgrade } = request;
      // A WebSocket or a tunnel has no answer to wait for.
      if (upgrade || method === "CONNECT") return;
      const url = new URL(path.startsWith("/") ? new URL(origin).origin + path : path);
      const headers = headersOf(request);
      // Where `fetch` is left out, the channels would bring it back. It alone sends this header.
      if (options.skip.has("fetch") && headers.some(([name]) => name === "sec-fetch-mode")) return;
      keepOneTraceparent(request, currentContext()?.traceId);
      tracker.begin(request, { method, url, headers }, {
        has: (name) => headers.some(([sent]) => sent === name),
        add: (name, value) => request.addHeader(name, value),
      });
    });
    subscribe("undici:request:headers", ({ request, response }) => {
      if (response.statusCode >= 200) tracker.answer(request, response.statusCode);
    });
    subscribe("undici:request:error", ({ request, error }) => tracker.fail(request, error));
  },
};
