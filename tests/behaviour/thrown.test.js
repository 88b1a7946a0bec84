// Whatever is thrown reaches the log with its content, and what is not understood is never ignored in silence.

import assert from "node:assert/strict";
import { test } from "node:test";
import { consoleSink, createTelemetrySync, currentContext, fileSink, memorySink } from "@x/agent-telemetry";
import { recording } from "../support/telemetry.js";

function described(thrown, config) {
  const { telemetry, events } = recording(config);
  assert.throws(() =>
    telemetry.withSpan("work", () => {
      throw thrown;
    })
  );
  return events[0].exception;
}

test("a thrown value that is no error keeps its content, redacted, and its class", () => {
  const grant = { error: "invalid_grant", token: "hunter", credentials: { user: "hunter" } };
  const message = '{"error":"invalid_grant","token":"[redacted]","credentials":"[redacted]"}';
  assert.deepEqual(described(grant), { name: "Error", message });
  assert.deepEqual(described(new Error("login", { cause: grant })).cause, { name: "Error", message });
  assert.deepEqual(described(["a", 1n]), { name: "Array", message: '["a","[BigInt]"]' });
  const response = new Response("hunter", { status: 418, statusText: "Teapot" });
  assert.deepEqual(described(response), { name: "Response", message: "HTTP 418 Teapot" });
  assert.equal(response.bodyUsed, false);
  assert.deepEqual(described(grant, { errorDetail: false }), { name: "Error" });
  assert.deepEqual(described({}), { name: "Error" });

  const circle = { reason: "loop" };
  circle.self = circle;
  assert.match(described(circle).message, /^\{"reason":"loop"/);
});

test("a subclass that sets no name is known by its class", () => {
  class PaymentDeclined extends Error {}
  assert.equal(described(new PaymentDeclined("no funds")).name, "PaymentDeclined");
  assert.equal(described(Object.assign(new PaymentDeclined(), { name: "Declined" })).name, "Declined");
  assert.equal(described(new Error("plain")).name, "Error");
});

test("each of several errors is kept", async () => {
  const all = await Promise.any(["a", "b", "c"].map((name) => Promise.reject(new Error(name)))).catch((error) => error);
  const messages = (exception) => exception.errors.map(({ message }) => message);
  assert.deepEqual(messages(described(all)), ["a", "b", "c"]);
  assert.deepEqual(messages(described(new Error("outer", { cause: all })).cause), ["a", "b", "c"]);
  assert.deepEqual(messages(described(all, { errorDetail: false })), [undefined, undefined, undefined]);

  const [first, cleanUp] = [new Error("first"), new Error("clean-up")];
  // Node 20 lacks the class, and compilers put this stand-in in its place.
  const suppressed = globalThis.SuppressedError
    ? new SuppressedError(cleanUp, first)
    : Object.assign(new Error(), { name: "SuppressedError", error: cleanUp, suppressed: first });
  assert.deepEqual(messages(described(suppressed)), ["first", "clean-up"]);

  const endless = new AggregateError([]);
  endless.errors.push(...Array(50).fill(endless));
  assert.equal(described(endless).name, "AggregateError");
});

test("a span around an async generator lasts as long as the iteration", async () => {
  const { telemetry, events } = recording();
  const contexts = [];
  async function* rows(error) {
    yield 1;
    contexts.push(await Promise.resolve().then(currentContext));
    if (error) throw error;
    yield 2;
  }
  const error = new RangeError("row 2");
  const failing = telemetry.withSpan("fails", () => rows(error));
  assert.deepEqual([(await failing.next()).value, events.length], [1, 0]);
  await assert.rejects(failing.next(), (thrown) => thrown === error);
  await failing.next();
  for await (const _ of telemetry.withSpan("ends", () => rows()));
  for await (const _ of telemetry.withSpan("is left", () => rows())) break;

  assert.deepEqual(events.map(({ name, status }) => [name, status]), [
    ["fails", "error"],
    ["ends", "success"],
    ["is left", "success"],
  ]);
  assert.equal(contexts[0].parentSpanId, events[0].spanId);
});

test("an unknown or unused option gives one warning, and no error", () => {
  const warnings = [];
  const { warn } = console;
  console.warn = (text) => warnings.push(text);
  try {
    for (let round = 0; round < 2; round++) {
      createTelemetrySync({ sinks: [memorySink()], logDir: "elsewhere", serviceName: "a", redact: { fields: [] } });
      fileSink({ dir: "a", maxSize: Infinity });
      consoleSink({ pretty: true });
    }
  } finally {
    console.warn = warn;
  }
  assert.deepEqual(warnings.map((text) => /"(\w+)"/.exec(text)[1]), [
    "serviceName",
    "fields",
    "logDir",
    "dir",
    "pretty",
  ]);
  assert.match(warnings[2], /fileSink\(\{ logDir \}\)/);
});
