// Each inbound adapter serves the same app over a socket, and takes the same tests.

import { createHonoTrace } from "@x/agent-telemetry/hono";
import { traceHandler } from "@x/agent-telemetry/serve";
import express5 from "express";
import express4 from "express4";
import fastify5 from "fastify";
import fastify4 from "fastify4";
import { Hono as Hono5 } from "hono";
import { Hono as Hono4 } from "hono4";
import { join } from "node:path";
import { describe } from "node:test";
import { listen, serveFetch } from "../support/servers.js";
import { bundleWorker, startWorkerd } from "../support/workerd.js";
import { conformanceOptions } from "./apps/common.js";
import { expressApp } from "./apps/express.js";
import { fastifyApp, listenFastify } from "./apps/fastify.js";
import { fetchRoutes, plainRouter } from "./apps/fetch_routes.js";
import { conformance, inProcess } from "./conformance.js";

function serveHono(Hono, telemetry) {
  const { options, setFault } = conformanceOptions(telemetry);
  const app = new Hono().use(createHonoTrace(options)).onError((_error, c) => c.text("Failed", 500));
  const org = new Hono();
  for (const [pattern, handler] of Object.entries(fetchRoutes(telemetry, setFault))) {
    const ownPart = pattern.replace("/orgs/:org", "");
    (ownPart === pattern ? app : org).on(["GET", "POST"], ownPart, (c) => handler(c.req.raw));
  }
  return serveFetch(app.route("/orgs/:org", org).fetch);
}

function servePlain(telemetry) {
  const { options, setFault } = conformanceOptions(telemetry);
  const { route, handler } = plainRouter(fetchRoutes(telemetry, setFault));
  return serveFetch(traceHandler(handler, { ...options, route }));
}

async function startWorker() {
  const { miniflare, url, records } = await startWorkerd({
    modules: await bundleWorker(join(import.meta.dirname, "apps/worker.js")),
    compatibilityDate: "2026-12-01",
  });
  return { url, records, close: () => miniflare.dispose() };
}

const TARGETS = [
  { name: "Hono 5", start: inProcess((telemetry) => serveHono(Hono5, telemetry)) },
  { name: "Hono 4", start: inProcess((telemetry) => serveHono(Hono4, telemetry)) },
  { name: "serve", start: inProcess(servePlain) },
  { name: "Express 5", pathIsRoute: true, start: inProcess((telemetry) => listen(expressApp(express5, telemetry))) },
  { name: "Express 4", pathIsRoute: true, start: inProcess((telemetry) => listen(expressApp(express4, telemetry))) },
  { name: "Fastify 5", pathIsRoute: true, start: inProcess((tel) => listenFastify(fastifyApp(fastify5, tel))) },
  { name: "Fastify 4", pathIsRoute: true, start: inProcess((tel) => listenFastify(fastifyApp(fastify4, tel))) },
  // While its handler waits, workerd notices a connection that is reset, but not one that is closed.
  { name: "Workers", needsReset: true, streamTypes: ["text/event-stream", "application/zip"], start: startWorker },
];

describe("inbound adapters", { concurrency: 4 }, () => {
  for (const target of TARGETS) describe(target.name, { concurrency: 1 }, () => conformance(target));
});
