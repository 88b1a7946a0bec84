// The conformance app for servers that speak `Request` and `Response`.

import { currentContext } from "@x/agent-telemetry";
import { sleep, waitFor } from "../../support/waiting.js";
import { STREAMS } from "./common.js";

function streamOf(chunks, type = "text/event-stream") {
  const body = new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
  return new Response(body, { headers: { "content-type": type } });
}

/** Handlers by their pattern. */
export function fetchRoutes(telemetry, setFault) {
  return {
    "/": () => new Response("home"),
    "/fault/:name": (request) => new Response(setFault(request.url.split("/").pop())),
    "/users/:id": () => new Response("user", { headers: { "x-own": "kept" } }),
    "/orgs/:org/repos/:repo": () => new Response("repo"),
    "/orgs/:org/throw": () => Promise.reject(new TypeError("No such plan")),
    "/work": async (request) => {
      const { name } = await request.json();
      await sleep(5);
      await telemetry.withSpan(name, () => telemetry.log("info", name));
      return Response.json(currentContext() ?? null);
    },
    "/status/:code": (request) => new Response(null, { status: Number(request.url.split("/").pop()) }),
    "/redirect": () => Response.redirect("https://example.com/next", 302),
    "/cookies": () => new Response("ok", { headers: [["set-cookie", "a=1"], ["set-cookie", "b=2"]] }),
    "/proxy": (request) => fetch(request.headers.get("x-upstream")),
    "/hang": async (request) => {
      const { signal } = request;
      telemetry.log("info", "waiting");
      await waitFor(() => signal.aborted);
      return new Response("too late");
    },
    ...Object.fromEntries(
      Object.entries(STREAMS).map(([path, chunks]) => [
        path,
        (request) => streamOf(chunks(), new URL(request.url).searchParams.get("type") ?? undefined),
      ]),
    ),
  };
}

/** A handler over the routes, and the `route` option that goes with it. */
export function plainRouter(routes) {
  const route = (request) =>
    Object.keys(routes).find((pattern) =>
      new RegExp(`^${pattern.replace(/:\w+/g, "[^/]+")}$`).test(new URL(request.url).pathname)
    );
  const handler = (request) => routes[route(request)]?.(request) ?? new Response("Not found", { status: 404 });
  return { route, handler };
}
