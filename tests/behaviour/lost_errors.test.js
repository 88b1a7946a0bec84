// Errors of requests that the adapters for `Request` and `Response` must not lose, on each runtime's own server.

import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { test } from "node:test";
import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { createTracedFetch } from "@x/agent-telemetry/fetch";
import { createHonoTrace } from "@x/agent-telemetry/hono";
import { traceHandler } from "@x/agent-telemetry/serve";
import { createSupabaseTrace } from "@x/agent-telemetry/supabase";
import { serveFetch } from "../support/servers.js";
import { recording } from "../support/telemetry.js";
import { sleep, waitFor } from "../support/waiting.js";

const answerError = (error, c) => c.text("Sorry", error.status ?? 500);
const ADAPTERS = {
  hono: (handler, options) =>
    new Hono().use(createHonoTrace(options)).onError(answerError).all("/x", (c) => handler(c.req.raw)).fetch,
  serve: traceHandler,
};

for (const [name, adapt] of Object.entries(ADAPTERS)) {
  /** Serves `handler`, runs `client` against it, and gives the one record. */
  const recordOf = async (handler, client) => {
    const { telemetry, events } = recording();
    const server = await serveFetch(adapt(handler, { telemetry }), {
      error: () => new Response(null, { status: 500 }),
    });
    try {
      await client(`${server.url}/x`);
      await waitFor(() => events.length > 0);
    } finally {
      await server.close();
    }
    assert.equal(events.length, 1);
    return events[0];
  };

  test(`${name}: a stream of any content type that breaks is a failure, and lasts as long as it did`, async () => {
    let chunks = 3;
    const pull = async (controller) => {
      await sleep(40);
      if (chunks-- > 0) controller.enqueue(new TextEncoder().encode("[1],"));
      else controller.error(new RangeError("The report broke"));
    };
    const { status, error, aborted, duration_ms } = await recordOf(
      () => new Response(new ReadableStream({ pull }), { headers: { "content-type": "application/json" } }),
      (url) => fetch(url).then((response) => response.text()).catch(() => {}),
    );
    assert.deepEqual([status, error, aborted, duration_ms >= 150], [200, "RangeError", undefined, true]);
  });

  test(`${name}: a stream of any content type is timed to its end`, async () => {
    let chunks = 3;
    const pull = (controller) =>
      sleep(40).then(() => chunks-- ? controller.enqueue(new Uint8Array(1)) : controller.close());
    const { error, aborted, ttfb_ms, duration_ms } = await recordOf(
      () => new Response(new ReadableStream({ pull }), { headers: { "content-type": "text/csv" } }),
      async (url) => assert.equal((await (await fetch(url)).text()).length, 3),
    );
    assert.deepEqual([error, aborted, ttfb_ms < duration_ms, duration_ms >= 150], [undefined, undefined, true, true]);
  });

  test(`${name}: a body of known length keeps it`, async () => {
    const record = await recordOf(() => Response.json([1, 2]), async (url) => {
      const response = await fetch(url);
      assert.deepEqual([response.headers.get("content-length"), await response.text()], ["5", "[1,2]"]);
    });
    assert.deepEqual([record.error, record.aborted, record.ttfb_ms], [undefined, undefined, undefined]);
  });

  test(`${name}: a client that reads slowly does not move the request in time`, async () => {
    let answeredAt;
    // It is more than the sockets' buffers hold, so sending waits for the client.
    const body = new Uint8Array(16 << 20);
    const { timestamp } = await recordOf(() => new Response(body), async (url) => {
      const socket = connect(new URL(url).port, "127.0.0.1");
      socket.write("GET /x HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n");
      await once(socket, "readable");
      answeredAt = Date.now();
      await sleep(100);
      await once(socket.resume(), "close");
    });
    assert.ok(Date.parse(timestamp) <= answeredAt, `${Date.parse(timestamp) - answeredAt} ms late`);
  });

  test(`${name}: a client that leaves its upload is no failure`, async () => {
    let socket;
    const handler = async (request) => {
      const body = request.json();
      socket.destroy();
      return Response.json(await body);
    };
    const { status, aborted, error, exception } = await recordOf(handler, (url) => {
      socket = connect(new URL(url).port, "127.0.0.1");
      socket.write("POST /x HTTP/1.1\r\nhost: a\r\ncontent-length: 100\r\n\r\n{");
    });
    assert.deepEqual([status, aborted, error, exception], [499, true, undefined, undefined]);
  });
}

test("an API client's error is kept whatever its status, and one thrown in order to answer is not", async () => {
  const failing = (fields) => Object.assign(new Error("Refused"), { status: 401, ...fields });
  const kept = [{ response: {}, config: {} }, { headers: new Headers() }, { requestId: "r" }, { __isAuthError: true }];
  // Mistral, Twilio and Elasticsearch.
  kept.push({ rawResponse: {} }, { moreInfo: "https://a.test" }, { meta: { statusCode: 401 } });
  const leftOut = [{}, { expose: true, headers: { "www-authenticate": "Basic" } }];
  const errors = [...[...kept, ...leftOut].map(failing), new HTTPException(401)];
  const { telemetry, events } = recording();
  for (const error of errors) {
    await ADAPTERS.hono(() => Promise.reject(error), { telemetry })(new Request("http://a/x"));
  }
  assert.deepEqual(events.map(({ status }) => status), errors.map(() => 401));
  assert.deepEqual(events.map(({ exception }) => !!exception), errors.map((_, at) => at < kept.length));
});

test("Supabase on top of a traced fetch is one record, and a wrapper's own call another", async () => {
  const { telemetry, events } = recording();
  const sent = [];
  const baseFetch = (_url, init) => Promise.resolve(new Response(String(sent.push(new Headers(init?.headers)))));
  const traced = createTracedFetch({ telemetry, baseFetch, propagateTo: () => true });
  const refreshing = async (...args) => await traced("https://auth.test/token") && traced(...args);

  await createSupabaseTrace({ telemetry, baseFetch: traced })("https://a.supabase.co/rest/v1/orders");
  assert.deepEqual(events.map(({ kind }) => kind), ["db.query"]);
  assert.equal(sent[0].get("traceparent").split("-")[2], events[0].spanId);

  await createSupabaseTrace({ telemetry, baseFetch: refreshing })("https://a.supabase.co/rest/v1/orders");
  assert.deepEqual(events.slice(1).map(({ kind }) => kind), ["external.call", "db.query"]);
});
