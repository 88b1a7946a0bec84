// Answers and settings that are easy to take for a delivery, or to overlook.

import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { W3CTraceContextPropagator } from "@opentelemetry/core";
import { createTelemetrySync, memorySink, runWithContext, setGlobalPropagator } from "@x/agent-telemetry";
import { clickhouseSink } from "@x/agent-telemetry/clickhouse";
import { otlpSink } from "@x/agent-telemetry/otlp";
import { w3cPropagator } from "@x/agent-telemetry/propagators";
import { targetFor } from "../../src/sinks/otlp/environment.ts";
import { listen } from "../support/servers.js";
import { SPAN_ID, TRACE_ID } from "../support/telemetry.js";
import { assertRoundTrip, startReceiver } from "./receiver.js";

function setEnv(t, variables) {
  Object.assign(process.env, variables);
  t.after(() => Object.keys(variables).forEach((name) => delete process.env[name]));
}

test("a web page is no delivery, and a partial success counts however long it is", async () => {
  const partial = (length, rest) =>
    JSON.stringify({ partialSuccess: { ...rest, errorMessage: "x".repeat(length), rejectedLogRecords: "2" } });
  const answers = [
    ["<!doctype html><title>Sign in</title>", 3],
    [partial(100_000), 2],
    [partial(5_000_000, { rejectedLogRecords: "2" }), 2],
    ["", 0],
    ['{"partialSuccess":{}}', 0],
  ];
  for (const [body, dropped] of answers) {
    const server = await listen((request, response) => request.resume().on("end", () => response.end(body)));
    const memory = memorySink();
    const telemetry = createTelemetrySync({ sinks: [otlpSink({ endpoint: server.url }), memory] });
    for (const message of "abc") telemetry.log("info", message);
    await telemetry.close();
    await server.close();
    assert.deepEqual([telemetry.stats().dropped, memory.events.length], [dropped, dropped ? 4 : 3]);
  }
});

test("a span is sent with the tracestate of its own trace", async (t) => {
  const receiver = await startReceiver();
  t.after(receiver.close);
  const telemetry = createTelemetrySync({ sinks: [otlpSink({ endpoint: receiver.url })] });
  runWithContext({ traceId: TRACE_ID, parentSpanId: SPAN_ID, traceState: "tenant=gold" }, () => {
    telemetry.withSpan("within", () => {});
    telemetry.emit({ kind: "span", name: "elsewhere", traceId: "a".repeat(32), duration_ms: 1 });
  });
  await telemetry.close();
  assert.deepEqual(receiver.accepted("traces").map(({ traceState }) => traceState), ["tenant=gold", undefined]);
  assertRoundTrip(receiver.requests[0].body);
});

test("OTEL_SDK_DISABLED sends nothing", async (t) => {
  const receiver = await startReceiver();
  t.after(receiver.close);
  setEnv(t, { OTEL_SDK_DISABLED: "TRUE" });
  const telemetry = createTelemetrySync({ sinks: [otlpSink({ endpoint: receiver.url })] });
  telemetry.log("info", "quiet");
  await telemetry.close();
  assert.deepEqual([receiver.requests, telemetry.stats().dropped], [[], 0]);
});

test("the endpoint that run --auto sets is ignored, and no other", (t) => {
  setEnv(t, { OTEL_EXPORTER_OTLP_ENDPOINT: "http://127.0.0.1:1", AGENT_TELEMETRY_RECEIVER: "http://127.0.0.1:1" });
  assert.equal(targetFor("traces", {}).url.port, "4318");
  process.env.OTEL_EXPORTER_OTLP_ENDPOINT = "http://127.0.0.1:2";
  assert.equal(targetFor("traces", {}).url.port, "2");
});

test("an unknown option and an unwrapped propagator each warn once", (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  t.after(() => setGlobalPropagator(w3cPropagator()));
  for (let round = 0; round < 2; round++) {
    otlpSink({ url: "http://127.0.0.1:1" });
    clickhouseSink({ url: "http://127.0.0.1:1", database: "logs" });
    setGlobalPropagator(new W3CTraceContextPropagator());
  }
  const said = warn.mock.calls.map((call) => /"url"|"database"|fromOtelPropagator/.exec(call.arguments[0])?.[0]);
  assert.deepEqual(said, ['"url"', '"database"', "fromOtelPropagator"]);
});
