/** Calls through `node:http` and `node:https`, and so through axios, got and most SDKs. */

import { builtin, isBun, isDeno } from "../../core/runtime.ts";
import type { Foreign, Hook } from "../hook.ts";
import { isKnown } from "../libraries.ts";
import { type CallTracker, createCallTracker } from "./hooked_call.ts";

function urlOf(request: Foreign): URL {
  // A request to a proxy has the whole URL as its path.
  if (/^https?:/.test(request.path)) return new URL(request.path);
  // The `Host` header is the caller's to set, so it does not say where the trace headers would go.
  const host = request.host.includes(":") ? `[${request.host}]` : request.host;
  const port = /:\d+$/.exec(request.getHeader("host") ?? "")?.[0] ?? "";
  return new URL(`${request.protocol}//${host}${port}${request.path}`);
}

function begin(tracker: CallTracker, request: Foreign): void {
  const { method } = request;
  // A WebSocket or a tunnel has no answer to wait for.
  if (method === "CONNECT" || request.hasHeader("upgrade")) return;
  const headers = { has: (name: string) => request.hasHeader(name), add: request.setHeader.bind(request) };
  const call = { method, url: urlOf(request), headers: request.getHeaders() };
  tracker.begin(request, call, request.headersSent ? undefined : headers);
}

/** Before Node 22.12, the first channel to tell of a request does so when its headers have gone out. */
function lacksCreatedChannel(): boolean {
  const version = builtin<Foreign>("process")?.versions.node;
  return !isBun() && !isDeno() && isKnown(version, ["0", "22.12"]);
}

export const httpClientHook: Hook = {
  name: "http-client",
  setUp({ subscribe, patch, options }) {
    const tracker = createCallTracker(options);
    subscribe("http.client.request.created", ({ request }) => begin(tracker, request));
    subscribe("http.client.response.finish", ({ request, response }) => tracker.answer(request, response.statusCode));
    subscribe("http.client.request.error", ({ request, error }) => tracker.fail(request, error));
    if (!lacksCreatedChannel()) return;
    patch(builtin<Foreign>("http").Agent.prototype, "addRequest", (call, [request]) => {
      begin(tracker, request);
      return call();
    });
  },
};
