// One suite for every inbound adapter, so that they can't drift apart.

import { generateTraceId, parseTraceparent } from "@x/agent-telemetry";
import assert from "node:assert/strict";
import { Agent, get, request as httpRequest } from "node:http";
import { after, before, test } from "node:test";
import { listen } from "../support/servers.js";
import { recording, SPAN_ID } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";

const USER_ID = "0b9f6c1e-5d0a-4c57-9a3e-7f1d2c3b4a59";
const postJson = (body, headers) => ({
  method: "POST",
  body: JSON.stringify(body),
  headers: { "content-type": "application/json", ...headers },
});

/** The `start` of a target that `serve(telemetry)` runs in this process. */
export const inProcess = (serve) => async () => {
  const { telemetry, events } = recording();
  return { ...await serve(telemetry), records: () => events };
};

/** Declares the tests for one target. Its `start` serves the app of `apps/`, and gives `{ url, records(), close() }`. */
export function conformance({ start, pathIsRoute, needsReset, streamTypes = ["text/event-stream"] }) {
  let server;
  before(async () => server = await start());
  after(() => server.close());

  const recordsOf = (traceId) => server.records().filter((record) => record.traceId === traceId);
  const requestsOf = (traceId) => recordsOf(traceId).filter((record) => record.kind === "http.request");

  /** Sends a request on a trace of its own. */
  async function send(path, init = {}) {
    const traceId = generateTraceId();
    const headers = { traceparent: `00-${traceId}-${SPAN_ID}-01`, ...init.headers };
    return { traceId, response: await fetch(server.url + path, { redirect: "manual", ...init, headers }) };
  }

  /** Resolves once everything that was emitted before it has arrived. */
  async function settle() {
    const { traceId, response } = await send("/");
    await response.text();
    await waitFor(() => requestsOf(traceId).length);
  }

  async function onlyRequest(traceId) {
    await waitFor(() => requestsOf(traceId).length);
    await settle();
    assert.equal(requestsOf(traceId).length, 1);
    return requestsOf(traceId)[0];
  }

  /** A whole exchange, and its one record: on the trace that the answer names. */
  async function exchange(path, init) {
    const { response } = await send(path, init);
    const body = await response.text();
    const answered = parseTraceparent(response.headers.get("traceparent"));
    return { response, body, answered, record: await onlyRequest(answered.traceId) };
  }

  /** Opens a request that the test will cut off. */
  function open(path, method) {
    const traceId = generateTraceId();
    const headers = { "traceparent": `00-${traceId}-${SPAN_ID}-01`, "content-type": "application/json" };
    const request = httpRequest(server.url + path, { method, headers, agent: false }).on("error", () => {});
    request.end(method === "POST" ? "{}" : undefined);
    return { traceId, request };
  }

  test("a request gives one record, with exactly the documented fields", async () => {
    const { traceId, response } = await send(`/users/${USER_ID}?page=2`);
    assert.deepEqual([response.status, await response.text(), response.headers.get("x-own")], [200, "user", "kept"]);
    const { spanId, timestamp, duration_ms, ...rest } = await onlyRequest(traceId);
    assert.deepEqual(rest, {
      kind: "http.request",
      traceId,
      parentSpanId: SPAN_ID,
      method: "GET",
      path: pathIsRoute ? "/users/:id" : `/users/${USER_ID}`,
      route: "/users/:id",
      status: 200,
      entities: { userId: USER_ID },
    });
    assert.equal(response.headers.get("traceparent"), `00-${traceId}-${spanId}-01`);
    assert.equal(new Date(timestamp).toISOString(), timestamp);
    assert.ok(duration_ms >= 0);
  });

  test("a malformed traceparent, or a propagator that throws, starts a trace", async () => {
    const malformed = ["", "junk", `00-${"0".repeat(32)}-${SPAN_ID}-01`, `ff-${"1".repeat(32)}-${SPAN_ID}-01`];
    for (const headers of [...malformed.map((traceparent) => ({ traceparent })), { "x-own-trace": "throw" }]) {
      const { body, record } = await exchange("/", { headers });
      assert.deepEqual([body, record.parentSpanId], ["home", undefined]);
    }
  });

  test("the propagator option reads another format", async () => {
    const traceId = generateTraceId();
    const { record } = await exchange("/", { headers: { "x-own-trace": `${traceId}:${SPAN_ID}` } });
    assert.deepEqual([record.traceId, record.parentSpanId], [traceId, SPAN_ID]);
  });

  test("the handler has the incoming flags, state and baggage, and unsampled work is recorded", async () => {
    const traceId = generateTraceId();
    const headers = { traceparent: `00-${traceId}-${SPAN_ID}-00`, tracestate: "a=1", baggage: "tenant=acme" };
    const { body, answered, record } = await exchange("/work", postJson({ name: "w" }, headers));
    assert.deepEqual(JSON.parse(body), {
      traceId,
      parentSpanId: record.spanId,
      traceFlags: "00",
      traceState: "a=1",
      baggage: { tenant: "acme" },
    });
    assert.equal(answered.traceFlags, "00");
    assert.doesNotMatch(JSON.stringify(recordsOf(traceId)), /acme/);
  });

  test("concurrent requests keep their own context past the body and a timer", async () => {
    await Promise.all(Array.from({ length: 20 }, async (_, i) => {
      const name = `job ${i}`;
      const { record } = await exchange("/work", postJson({ name }));
      const [log, span] = recordsOf(record.traceId);
      assert.deepEqual([log.message, log.parentSpanId], [name, span.spanId]);
      assert.deepEqual([span.name, span.parentSpanId], [name, record.spanId]);
    }));
  });

  test("requests on one kept-alive connection share nothing", async (t) => {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    t.after(() => agent.destroy());
    const traceOf = (headers) =>
      new Promise((resolve) => get(server.url, { agent, headers }, (res) => resolve(res.resume().headers.traceparent)));
    const first = await traceOf({ traceparent: `00-${generateTraceId()}-${SPAN_ID}-01` });
    const second = parseTraceparent(await traceOf({}));
    assert.notEqual(second.traceId, parseTraceparent(first).traceId);
    assert.equal((await onlyRequest(second.traceId)).parentSpanId, undefined);
  });

  test("only a well-formed session header is recorded", async () => {
    const sessionOf = async (id) => (await exchange("/", { headers: { "x-telemetry-session": id } })).record.sessionId;
    assert.equal(await sessionOf("visit_17-a"), "visit_17-a");
    assert.equal(await sessionOf("../../etc"), undefined);
    assert.equal(await sessionOf("a".repeat(65)), undefined);
  });

  test("no cookie, credential or query value is recorded", async () => {
    const headers = { cookie: "sid=hush1", authorization: "Basic hush2" };
    for (const path of ["/users/7", "/nowhere", "/orgs/acme/throw"]) {
      const { traceId, response } = await send(`${path}?q=hush3`, { headers });
      await response.text();
      await onlyRequest(traceId);
    }
    assert.doesNotMatch(JSON.stringify(server.records()), /hush/);
  });

  test("a route in a mounted sub-app has its full pattern", async () => {
    assert.equal((await exchange("/orgs/acme/repos/site")).record.route, "/orgs/:org/repos/:repo");
  });

  test("a thrown error is in the record, under the full pattern", async () => {
    const { traceId, response } = await send("/orgs/acme/throw");
    await response.text();
    const { status, route, error, exception, aborted } = await onlyRequest(traceId);
    assert.deepEqual([response.status, status, error, aborted], [500, 500, "HTTP 500", undefined]);
    assert.deepEqual([route, exception.name, exception.message], ["/orgs/:org/throw", "TypeError", "No such plan"]);
    assert.match(exception.stack, /\n +at /);
  });

  test("a status is an error from 500 up", async () => {
    for (const [status, error] of [[204], [304], [404], [499], [503, "HTTP 503"]]) {
      const { response, record } = await exchange(`/status/${status}`);
      assert.deepEqual([response.status, record.status, record.error], [status, status, error]);
      assert.deepEqual([record.route, record.aborted], ["/status/:code", undefined]);
    }
  });

  test("unknown paths have no route, which sets them apart from /", async () => {
    assert.equal((await exchange("/")).record.route, "/");
    for (const path of ["/nowhere", "/orgs/acme/nowhere", "/users"]) {
      const { record } = await exchange(path);
      assert.deepEqual([record.status, record.path, record.route, record.error], [404, path, undefined, undefined]);
    }
  });

  test("a HEAD request gives one record", async () => {
    const { body, record } = await exchange("/users/7", { method: "HEAD" });
    assert.deepEqual([body, record.method, record.route], ["", "HEAD", "/users/:id"]);
  });

  test("a redirect, several cookies and a fetched response arrive intact", async (t) => {
    const { response: redirect } = await exchange("/redirect");
    assert.deepEqual([redirect.status, redirect.headers.get("location")], [302, "https://example.com/next"]);
    assert.deepEqual((await exchange("/cookies")).response.headers.getSetCookie(), ["a=1", "b=2"]);

    const upstream = await listen((_req, res) => res.writeHead(201).end("from upstream"));
    t.after(upstream.close);
    const { response, body, record } = await exchange("/proxy", { headers: { "x-upstream": upstream.url } });
    assert.deepEqual([response.status, body, record.status], [201, "from upstream", 201]);
  });

  test("300 ms of server-sent events are one record that lasts as long", async () => {
    const { body, record } = await exchange("/events");
    assert.equal(body, "data: 0\n\ndata: 1\n\ndata: 2\n\ndata: 3\n\n");
    assert.ok(record.duration_ms >= 290, `${record.duration_ms} ms`);
    assert.ok(record.ttfb_ms <= record.duration_ms - 150, `first chunk at ${record.ttfb_ms} ms`);
    assert.deepEqual([record.status, record.aborted, record.error], [200, undefined, undefined]);
  });

  for (const type of streamTypes) {
    test(`a stream of ${type} that breaks is a failure, not a hang-up`, async () => {
      const { traceId, response } = await send(`/broken?type=${type}`);
      await response.text().catch(() => {});
      const { status, error, exception, aborted } = await onlyRequest(traceId);
      assert.deepEqual([status, error, exception?.message, aborted], [
        200,
        "RangeError",
        "The stream broke",
        undefined,
      ]);
    });

    test(`a hang-up during a stream of ${type} gives one record, aborted`, async () => {
      const { traceId, request } = open(`/endless?type=${type}`, "GET");
      request.on("response", (response) => response.once("data", () => request.destroy()));
      const { aborted, error, route, status } = await onlyRequest(traceId);
      assert.deepEqual([aborted, error, route, status], [true, undefined, "/endless", 200]);
    });
  }

  test("a hang-up during the handler gives one record, aborted", async () => {
    const { traceId, request } = open("/hang", "POST");
    await waitFor(() => recordsOf(traceId).length);
    if (needsReset) request.socket.resetAndDestroy();
    else request.destroy();
    const { aborted, error, route } = await onlyRequest(traceId);
    assert.deepEqual([aborted, error, route], [true, undefined, "/hang"]);
  });

  for (
    const [fault, what] of [["off", "a guard that is false"], ["guard", "a guard that throws"], [
      "emit",
      "an emit that throws",
    ]]
  ) {
    test(`${what} costs the record, and not the request`, async () => {
      await (await send(`/fault/${fault}`)).response.text();
      const { traceId, response } = await send("/users/7");
      const body = await response.text();
      await (await send("/fault/none")).response.text();
      await settle();
      assert.deepEqual([response.status, body, recordsOf(traceId)], [200, "user", []]);
      assert.equal(response.headers.has("traceparent"), fault === "emit");
    });
  }
}
