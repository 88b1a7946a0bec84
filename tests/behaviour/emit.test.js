import assert from "node:assert/strict";
import { test } from "node:test";
import {
  createTelemetry,
  createTelemetrySync,
  extractEntities,
  extractEntitiesFromEvent,
  generateSpanId,
  generateTraceId,
  memorySink,
  runWithContext,
  withBaggage,
} from "@x/agent-telemetry";
import { recording, SPAN_ID, TRACE_ID } from "../support/telemetry.js";

const CONTEXT = { traceId: TRACE_ID, parentSpanId: SPAN_ID };
const boom = () => {
  throw new Error("boom");
};

test("emit fills in what is absent, and stamps the service", () => {
  const { telemetry, events } = recording({ app: "shop", env: "test", version: "1.2" });
  runWithContext(
    CONTEXT,
    () => telemetry.emit(Object.freeze({ kind: "custom.checkout", orderId: "o-17", gone: undefined })),
  );
  const { timestamp, ...rest } = events[0];
  assert.deepEqual(rest, {
    kind: "custom.checkout",
    ...CONTEXT,
    app: "shop",
    env: "test",
    version: "1.2",
    orderId: "o-17",
  });
  assert.equal(new Date(timestamp).toISOString(), timestamp);
  assert.deepEqual(telemetry.stats(), { emitted: 1, dropped: 0 });
});

test("what the event gives wins, and each field is written once", () => {
  const lines = [];
  const telemetry = createTelemetrySync({ app: "shop", sinks: [{ write: (line) => lines.push(line) }] });
  const event = { kind: "x", traceId: "mine", timestamp: "2020-01-01T00:00:00.000Z", app: "web" };
  runWithContext(CONTEXT, () => telemetry.emit(event));
  assert.deepEqual(lines, [JSON.stringify(event)]);
});

test("a record is not its own parent", () => {
  const { telemetry, events } = recording();
  runWithContext(CONTEXT, () => telemetry.emit({ kind: "span", spanId: SPAN_ID, duration_ms: 1 }));
  assert.equal("parentSpanId" in events[0], false);
});

test("outside a context each record gets a fresh trace", () => {
  const { telemetry, events } = recording();
  telemetry.log("info", "a");
  telemetry.log("info", "b");
  assert.match(events[0].traceId, /^[0-9a-f]{32}$/);
  assert.notEqual(events[0].traceId, events[1].traceId);
});

test("log, metric and captureException write their records", () => {
  const { telemetry, events } = recording();
  const error = Object.assign(new TypeError("bad", { cause: new Error("root") }), { code: "E_BAD" });
  telemetry.log("warn", "low stock", { attrs: { left: 2 } });
  telemetry.metric("cart.total", 42, "EUR");
  telemetry.captureException(error, { attrs: { step: 1 } });
  const [log, metric, captured] = events.map(({ traceId: _, timestamp: __, ...fields }) => fields);
  assert.deepEqual(log, { kind: "log", level: "warn", message: "low stock", attrs: { left: 2 } });
  assert.deepEqual(metric, { kind: "metric", name: "cart.total", value: 42, unit: "EUR" });
  assert.deepEqual([captured.level, captured.message, captured.error], ["error", "bad", "TypeError"]);
  assert.equal(captured.exception.code, "E_BAD");
  assert.equal(captured.exception.cause.message, "root");
  assert.match(captured.exception.stack, /emit\.test\.js/);
});

test("errorDetail: false keeps names, codes and frames, and no message anywhere", () => {
  const { telemetry, events } = recording({ errorDetail: false });
  const error = new TypeError("no user ann@example.com\n    at ann (/home/ann:1:1)", { cause: new Error("ann again") });
  error.code = "E_USER";
  telemetry.captureException(error, { attrs: { nested: error } });
  telemetry.emit({ kind: "x", exception: { name: "Error", message: "ann", stack: "Error: ann\n    at f (a.js:1:1)" } });
  assert.throws(() => telemetry.withSpan("s", () => JSON.parse("ann")));
  assert.doesNotMatch(JSON.stringify(events), /ann\b/);
  assert.deepEqual([events[0].message, events[0].exception.code], ["TypeError", "E_USER"]);
  assert.match(events[0].exception.stack, /^\s+at .*emit\.test\.js/);
  assert.equal(events[1].exception.stack, "    at f (a.js:1:1)");
});

test("a huge message does not cost the stack its frames", () => {
  const { telemetry, events } = recording();
  telemetry.captureException(new Error("x".repeat(100_000)));
  assert.match(events[0].exception.stack, /emit\.test\.js/);
});

test("an error that is its own cause, or its cause's, is written", () => {
  const { telemetry, events } = recording();
  const [a, b] = [new Error("a"), new Error("b")];
  a.cause = a;
  telemetry.captureException(a);
  [a.cause, b.cause] = [b, a];
  telemetry.captureException(a);
  assert.deepEqual(events.map((event) => event.exception.cause?.message), [undefined, "b"]);
});

test("isEnabled is asked at every emit, and may throw", () => {
  const answers = [() => true, () => false, boom, () => true];
  const { telemetry, events } = recording({ isEnabled: () => answers.shift()() });
  for (const message of ["a", "b", "c", "d"]) telemetry.log("info", message);
  assert.deepEqual(events.map((event) => event.message), ["a", "d"]);
});

test("something that is no event is counted and reported once", () => {
  const { telemetry, events } = recording();
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  for (const junk of [null, undefined, "text", 7, revoked.proxy]) telemetry.emit(junk);
  assert.deepEqual(events.map((event) => event.code), ["bad_event"]);
  assert.deepEqual(telemetry.stats(), { emitted: 0, dropped: 5 });
});

test("a sink that throws or rejects costs the others nothing, and is reported once", async () => {
  const good = memorySink();
  const sinks = [
    { write: boom, flush: boom, close: () => Promise.reject(1) },
    { write: () => Promise.reject(1) },
    good,
  ];
  const telemetry = await createTelemetry({ sinks });
  telemetry.log("info", "a");
  telemetry.log("info", "b");
  await telemetry.flush();
  await telemetry.close();
  assert.deepEqual(good.events.filter((event) => event.kind === "log").map((event) => event.message), ["a", "b"]);
  assert.equal(good.events.filter((event) => event.code === "sink_failed").length, 2);
  assert.equal(telemetry.stats().dropped, 4);
});

test("a sink that emits in turn does not recurse for ever", () => {
  let writes = 0;
  const telemetry = createTelemetrySync({ sinks: [{ write: () => (writes++, telemetry.log("info", "again")) }] });
  telemetry.log("info", "first");
  assert.deepEqual([writes, telemetry.stats().dropped], [3, 1]);
});

test("a sink gets the context that the work ran in", () => {
  const seen = [];
  const telemetry = createTelemetrySync({ sinks: [{ write: (_line, context) => seen.push(context?.baggage) }] });
  withBaggage({ a: "1" }, () => telemetry.withSpan("s", () => telemetry.log("info", "in")));
  telemetry.log("info", "out");
  assert.deepEqual(seen, [{ a: "1" }, { a: "1" }, undefined]);
});

test("close flushes and closes once, and later records are counted as dropped", async () => {
  const calls = [];
  const note = (name) => () => Promise.resolve(calls.push(name));
  const telemetry = await createTelemetry({
    sinks: [{ write: note("write"), flush: note("flush"), close: note("close") }],
  });
  await Promise.all([telemetry.close(), telemetry.close()]);
  telemetry.log("info", "late");
  assert.deepEqual(calls, ["flush", "close"]);
  assert.equal(telemetry.stats().dropped, 1);
});

test("a wrong option is refused by name", async () => {
  const wrong = {
    maxSize: [-1, 0.5, NaN, "5"],
    maxBackups: [-1, 1.5],
    logDir: ["", 3],
    filename: ["a/b", "..", ""],
    prefix: [1],
    app: [{}],
    isEnabled: [true],
    errorDetail: ["no"],
    sinks: [{}, [{}], [null]],
    redact: ["yes", null, { keys: "a" }, { patterns: ["a"] }],
  };
  for (const [name, values] of Object.entries(wrong)) {
    for (const value of values) {
      assert.throws(() => createTelemetrySync({ [name]: value }), new RegExp(`"${name}`));
      await assert.rejects(createTelemetry({ [name]: value }), new RegExp(`"${name}`));
    }
  }
});

test("ids are well-formed and do not repeat", () => {
  const ids = Array.from({ length: 3000 }, () => generateTraceId() + "-" + generateSpanId());
  assert.ok(ids.every((id) => /^[0-9a-f]{32}-[0-9a-f]{16}$/.test(id)));
  assert.equal(new Set(ids.flatMap((id) => id.split("-"))).size, 6000);
  assert.equal(new Set(ids.join("")).size, "0123456789abcdef-".length);
});

test("entities come from paths and from event data", () => {
  const id = "10000000-0000-4000-a000-000000000001";
  const users = [{ segment: "users", key: "userId" }];
  assert.deepEqual(extractEntities(`/api/users/${id}/posts?x=1`, users), { userId: id });
  assert.equal(extractEntities("/users/me", users), undefined);
  assert.equal(extractEntities("/users", users), undefined);
  const orders = [{ segment: "orders", key: "orderId", match: /^\d+$/g }];
  assert.deepEqual([1, 2].map(() => extractEntities("/orders/17", orders)), [{ orderId: "17" }, { orderId: "17" }]);
  assert.deepEqual(extractEntitiesFromEvent({ a: "1", b: 2 }, ["a", "b", "c"]), { a: "1" });
  assert.equal(extractEntitiesFromEvent(null, ["a"]), undefined);
});

test("a timestamp follows the clock within a second, past it and back", () => {
  const { telemetry, events } = recording();
  const times = [5, 5, 70, 999, 1000, 1001, 999, -1, 86_400_000].map((ms) => Date.UTC(2026, 11, 31, 23, 59, 59) + ms);
  const { now } = Date;
  try {
    for (const time of times) {
      Date.now = () => time;
      telemetry.log("info", "tick");
    }
  } finally {
    Date.now = now;
  }
  assert.deepEqual(events.map(({ timestamp }) => timestamp), times.map((time) => new Date(time).toISOString()));
});
