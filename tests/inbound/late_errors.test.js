// Errors that come once the answer has begun, in the adapters for Express and Fastify.

import { createExpressErrorTrace, createExpressTrace } from "@x/agent-telemetry/express";
import { createFastifyTrace } from "@x/agent-telemetry/fastify";
import { createTracedFetch } from "@x/agent-telemetry/fetch";
import { createHonoTrace } from "@x/agent-telemetry/hono";
import { traceHandler } from "@x/agent-telemetry/serve";
import express from "express";
import fastify5 from "fastify";
import fastify4 from "fastify4";
import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { listen } from "../support/servers.js";
import { recording } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";
import { listenFastify } from "./apps/fastify.js";

/** Each route answers 202, and then goes wrong in its own way. `answer` returns once it has handed the answer over. */
const ROUTES = {
  "/at-once": (answer) => {
    answer();
    throw new TypeError("Late");
  },
  "/later": async (answer, res) => {
    answer();
    await once(res, "close");
    throw new TypeError("Late");
  },
  "/deliberate": (answer) => {
    answer();
    throw Object.assign(new Error("Late"), { status: 404 });
  },
  "/twice": (answer) => {
    answer();
    answer();
  },
};

function serveExpress(telemetry) {
  const app = express().use(createExpressTrace({ telemetry }));
  for (const [path, route] of Object.entries(ROUTES)) {
    app.get(path, (_req, res) => route(() => res.status(202).json({}), res));
  }
  return listen(app.use(createExpressErrorTrace(), (_error, _req, _res, _next) => {}));
}

const serveFastify = (fastify) => (telemetry) => {
  const app = fastify({ forceCloseConnections: true }).register(createFastifyTrace({ telemetry }));
  for (const [path, route] of Object.entries(ROUTES)) {
    app.get(path, (_request, reply) => route(() => void reply.code(202).send({}), reply.raw));
  }
  return listenFastify(app);
};

const SERVERS = { "Express": serveExpress, "Fastify 5": serveFastify(fastify5), "Fastify 4": serveFastify(fastify4) };

for (const [name, serve] of Object.entries(SERVERS)) {
  test(`${name}: an error after the answer is one failure in its trace, and the status stays`, async (t) => {
    const { telemetry, events } = recording();
    const server = await serve(telemetry);
    t.after(server.close);
    for (const path of Object.keys(ROUTES)) {
      const response = await fetch(server.url + path);
      await response.text();
      const trace = () => events.filter(({ traceId }) => response.headers.get("traceparent").includes(traceId));
      await waitFor(() => trace().some(({ error }) => error) && trace().some(({ status }) => status));
      const [failure, ...others] = trace().filter(({ error }) => error);
      assert.match(failure.exception.message, /^Late$|sent/);
      assert.deepEqual([response.status, trace().find(({ status }) => status).status, others], [202, 202, []]);
    }
  });
}

test("each adapter warns once of an option that it does not know, and still works", (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const { telemetry } = recording();
  const serve = (options) => traceHandler(() => new Response(), options);
  const adapters = [createExpressTrace, createFastifyTrace, createHonoTrace, createTracedFetch, serve];
  for (const [at, create] of adapters.entries()) {
    for (const _ of [1, 2]) assert.equal(typeof create({ telemetry, [`typo${at}`]: true }), "function");
  }
  const named = warn.mock.calls.map(({ arguments: [text] }) => /"(\w+)"/.exec(text)[1]);
  assert.deepEqual(named, adapters.map((_, at) => `typo${at}`));
});
