// Apps that use the adapters, with a telemetry of their own. Each makes one traced call.

import { createTelemetrySync } from "@x/agent-telemetry";
import { createExpressTrace } from "@x/agent-telemetry/express";
import { createFastifyTrace } from "@x/agent-telemetry/fastify";
import { createTracedFetch } from "@x/agent-telemetry/fetch";
import { createHonoTrace } from "@x/agent-telemetry/hono";
import { b3Propagator } from "@x/agent-telemetry/propagators";
import { traceHandler } from "@x/agent-telemetry/serve";
import express from "express";
import fastify from "fastify";
import { Hono } from "hono";
import process from "node:process";
import { listen, serveFetch } from "./common.js";

const telemetry = createTelemetrySync({
  app: "own",
  sinks: [{ write: (line) => void process.stdout.write(`${line}\n`) }],
});
const options = {
  telemetry,
  propagator: b3Propagator(),
  entityPatterns: [{ segment: "users", key: "id", match: /\d/ }],
};
const tracedFetch = createTracedFetch({ telemetry });

async function work() {
  await (await tracedFetch(process.env.UPSTREAM)).text();
  throw new TypeError("No such plan");
}

const expressApp = express().set("env", "test").use(createExpressTrace(options)).get("/users/:id", work);
const fastifyApp = fastify().register(createFastifyTrace(options)).get("/users/:id", work);
await fastifyApp.listen({ host: "127.0.0.1", port: 0 });

console.log(JSON.stringify({
  express: await listen(expressApp),
  fastify: fastifyApp.server.address().port,
  hono: await serveFetch(new Hono().use(createHonoTrace(options)).get("/users/:id", work).fetch),
  serve: await serveFetch(traceHandler(work, { ...options, route: "/users/:id" })),
}));
