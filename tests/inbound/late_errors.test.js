// Errors that come once the answer has begun, in the adapters for Express and Fastify, and over HTTP/2.

import { createAiTrace } from "@x/agent-telemetry/ai";
import { createExpressErrorTrace, createExpressTrace } from "@x/agent-telemetry/express";
import { createFastifyTrace } from "@x/agent-telemetry/fastify";
import { createTracedFetch } from "@x/agent-telemetry/fetch";
import { createHonoTrace } from "@x/agent-telemetry/hono";
import { createInngestTrace } from "@x/agent-telemetry/inngest";
import { createPrismaTrace } from "@x/agent-telemetry/prisma";
import { traceHandler } from "@x/agent-telemetry/serve";
import { createSupabaseTrace } from "@x/agent-telemetry/supabase";
import { serve as serveHono } from "@hono/node-server";
import { Hono } from "hono";
import express from "express";
import fastify5 from "fastify";
import fastify4 from "fastify4";
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, constants, createServer } from "node:http2";
import { test } from "node:test";
import { listen } from "../support/servers.js";
import { recording } from "../support/telemetry.js";
import { sleep, waitFor } from "../support/waiting.js";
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

test("Hono over HTTP/2: a stream that breaks is a failure, and a client that leaves is not", async (t) => {
  async function* rows(ending) {
    for (let count = 0; count < 3 || ending === "left" && count < 100; count++) {
      yield await sleep(20).then(() => Uint8Array.of(1));
    }
    if (ending === "broken") throw new RangeError("The report broke");
  }
  const { telemetry, events } = recording();
  t.mock.method(console, "error", () => {});
  let request;
  const app = new Hono().use(createHonoTrace({ telemetry }))
    .get("/whole", (c) => c.json([]))
    .get("/early", async (c) => {
      request.close(constants.NGHTTP2_CANCEL);
      await once(c.env.outgoing, "close");
      return c.json([]);
    })
    .get("/:ending", (c) => c.body(ReadableStream.from(rows(c.req.param("ending")))));
  const server = serveHono({ fetch: app.fetch, createServer, hostname: "127.0.0.1", port: 0 });
  await once(server, "listening");
  const client = connect(`http://127.0.0.1:${server.address().port}`);
  t.after(() => (client.destroy(), server.close()));

  const outcomes = {};
  for (const name of ["whole", "ended", "broken", "left", "early"]) {
    request = client.request({ ":path": `/${name}` }).on("error", () => {}).resume();
    if (name === "left") request.once("data", () => request.close(constants.NGHTTP2_INTERNAL_ERROR));
    await waitFor(() => events.length > 0);
    const { error, aborted, ttfb_ms } = events.pop();
    outcomes[name] = error ?? (aborted ? "aborted" : ttfb_ms === undefined ? "sent" : "streamed");
  }
  assert.deepEqual(outcomes, {
    whole: "sent",
    ended: "streamed",
    broken: "RangeError",
    left: "aborted",
    early: "aborted",
  });
});

test("each adapter warns once of an option that it does not know, and still works", (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const { telemetry } = recording();
  const serve = (options) => traceHandler(() => new Response(), options);
  const adapters = [createExpressTrace, createFastifyTrace, createHonoTrace, createTracedFetch, serve];
  adapters.push(createAiTrace, createInngestTrace, createPrismaTrace, createSupabaseTrace);
  for (const [at, create] of adapters.entries()) {
    const type = create === createAiTrace || create === createPrismaTrace ? "object" : "function";
    for (const _ of [1, 2]) assert.equal(typeof create({ telemetry, [`typo${at}`]: true }), type);
  }
  const named = warn.mock.calls.map(({ arguments: [text] }) => /"(\w+)"/.exec(text)[1]);
  assert.deepEqual(named, adapters.map((_, at) => `typo${at}`));
});
