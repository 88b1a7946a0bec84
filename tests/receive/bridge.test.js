// What the bridge keeps out of a span, and how the spans that it stored are read.

import assert from "node:assert/strict";
import { test } from "node:test";
import * as api from "@opentelemetry/api";
import { registerOtel } from "@x/agent-telemetry/otel";
import { summarize } from "@x/agent-telemetry/query";
import { traceHandler } from "@x/agent-telemetry/serve";
import { logOf } from "../support/logs.js";
import { recording, SPAN_ID, TRACE_ID } from "../support/telemetry.js";
import { bridgedTraffic } from "./bridged_traffic.js";

const EMAIL = "ada@shop.test";
const SQL = `SELECT * FROM users WHERE email = '${EMAIL}' AND pin = 4711`;
const SHAPE = "SELECT * FROM users WHERE email = ? AND pin = ?";

function recordOf(name, attributes, finish) {
  const { telemetry, events } = recording();
  registerOtel(api, { telemetry });
  const span = api.trace.getTracer("library").startSpan(name, {
    kind: api.SpanKind.CLIENT,
    attributes,
  });
  finish?.(span);
  span.end();
  assert.doesNotMatch(JSON.stringify(events), /ada@|4711\b/);
  return events.at(-1);
}

test("a span keeps no query string, in its name or in any attribute", () => {
  const name = `fetch GET https://x.test/a?email=${EMAIL}`;
  const attributes = {
    "next.span_name": name,
    "referers": [`/b?to=${EMAIL}`],
    "http.route": "/users/:id?/:tab?",
  };
  const record = recordOf(
    name,
    attributes,
    (span) => span.addEvent(name, { url: `https://x.test/#${EMAIL}` }),
  );
  const clean = "fetch GET https://x.test/a";
  assert.deepEqual([record.kind, record.name], ["span", clean]);
  assert.deepEqual(record.attrs, {
    ...attributes,
    "next.span_name": clean,
    "referers": ["/b"],
  });
});

test("a span keeps no literal, bound value or cache key", () => {
  for (const name of [SQL, `query ${SQL.slice(0, 45)}...`]) {
    const { name: kept, attrs } = recordOf(name, {
      "db.query.text": SQL,
      "db.query.parameter.0": EMAIL,
      "sql": SQL,
    });
    assert.deepEqual([kept.replace("query ", ""), attrs], [SHAPE, {
      "db.query.text": SHAPE,
      "sql": SHAPE,
    }]);
  }
  const command = `GET user:${EMAIL}`;
  const redis = recordOf(
    command,
    { "db.statement": command },
    (span) => span.setAttribute("db.system", "redis"),
  );
  assert.deepEqual([redis.name, redis.attrs["db.statement"]], ["GET", "GET"]);
  const message = `Duplicate entry '${EMAIL}' for key 'users.email'`;
  const failed = recordOf(
    "INSERT",
    { "db.system": "mysql" },
    (span) => span.setStatus({ code: 2, message }),
  );
  assert.match(
    failed.exception.message,
    /^Duplicate entry .* for key 'users.email'$/,
  );
});

test("a log of bridged spans, as the last release wrote it, has routes and findings", async () => {
  const { findings, routes } = await summarize({
    from: logOf(bridgedTraffic()),
  });
  assert.deepEqual(findings.map(({ type }) => type).sort(), [
    "failure",
    "failure",
    "failure",
    "n+1",
    "slow",
  ]);
  assert.doesNotMatch(JSON.stringify(findings), /ada@/);
  assert.deepEqual(
    routes.map(({ name, count, errors }) => [name, count, errors]).sort(),
    [
      ["GET /bugs/:name", 3, 3],
      ["GET /orders/:id", 1, 0],
      ["GET /reports/:id", 5, 0],
      ["GET /twice", 1, 0],
    ],
  );
});

test("a request that a library's server span and an adapter both record counts once", async () => {
  const { telemetry, events } = recording();
  registerOtel(api, { telemetry });
  const tracer = api.trace.getTracer("library");
  const handler = traceHandler(() => new Response("ok"), { telemetry, route: "/users/:id" });
  const options = { kind: api.SpanKind.SERVER, attributes: { "http.method": "GET", "http.target": "/users/1" } };
  const within = (name, spanOptions, context, fn) =>
    tracer.startActiveSpan(name, spanOptions, context, async (span) => {
      await fn();
      span.end();
    });

  for (const headers of [{}, { traceparent: `00-${TRACE_ID}-${SPAN_ID}-01` }]) {
    const serve = () => handler(new Request("http://shop.test/users/1", { headers }));
    const context = api.propagation.extract(api.ROOT_CONTEXT, headers);
    await within("GET", options, context, () => within("middleware - cors", {}, api.context.active(), serve));
  }
  const { routes, traces } = await summarize({ from: logOf(events) });
  assert.deepEqual([traces, routes.map(({ name, count }) => [name, count])], [2, [["GET /users/:id", 2]]]);
});
