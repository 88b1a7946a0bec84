// What holds for Inngest 4 and 3 alike. The two can't share a process, so each has a test file that calls this.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { runWithContext, withBaggage } from "@x/agent-telemetry";
import { createInngestTrace } from "@x/agent-telemetry/inngest";
import { createPrismaTrace } from "@x/agent-telemetry/prisma";
import { newRunId, startInngest } from "../../examples/full-stack/local/inngest.js";
import { serveLocally } from "../../examples/full-stack/local/server.js";
import { recording, SPAN_ID, TRACE_ID } from "../support/telemetry.js";
import { assertChild, assertNothingPrivate, brokenOptions, findingsOf, PRIVATE, stable } from "./assertions.js";

const SENDER = { traceId: TRACE_ID, spanId: SPAN_ID };
const _trace = { traceId: TRACE_ID, parentSpanId: SPAN_ID };
/** As the middleware sends it. */
const PLACED = { name: "order/placed", data: { orderId: "o-1", note: PRIVATE, _trace: { ..._trace, auto: true } } };
const SILENT = { info() {}, warn() {}, error() {}, debug() {} };

const server = await startInngest();
after(server.close);

const ofRun = (events) => events.filter(({ kind }) => kind.startsWith("job.")).map(({ kind }) => kind.slice(4));

/** Declares the shared tests, and gives the helpers for a version's own. */
export function testInngest({ Inngest, NonRetriableError, RetryAfterError, serve, createFunction }) {
  function newClient(options) {
    const middleware = [createInngestTrace(options)];
    return new Inngest({ id: "shop", isDev: true, baseUrl: server.url, logger: SILENT, middleware });
  }

  /**
   * Runs `handler` as the function `ship`. With several `processes`, each request goes to the next of as many clients,
   * which share nothing but the log.
   */
  async function runJob(handler, { processes = 1, serveWith = serve, options, config, event = PLACED, ...run } = {}) {
    const recorded = recording();
    const { telemetry } = recorded;
    const apps = await Promise.all(Array.from({ length: processes }, () => {
      const client = newClient({ telemetry, ...options });
      const withTools = (input) => handler({ ...input, telemetry, client });
      const ship = createFunction(client, { id: "ship", ...config }, withTools);
      return serveLocally(serveWith({ client, functions: [ship] }));
    }));
    try {
      server.events.length = 0;
      const urls = apps.map(({ url }) => `${url}/api/inngest`);
      const end = await server.run({ urls, functionId: "shop-ship", batch: [event], ...run });
      return { ...recorded, ...end, sent: [...server.events] };
    } finally {
      await Promise.all(apps.map((app) => app.close()));
    }
  }

  async function send(payload, options, around = (_telemetry, work) => work()) {
    const recorded = recording();
    server.events.length = 0;
    await around(recorded.telemetry, () => newClient({ telemetry: recorded.telemetry, ...options }).send(payload));
    return { ...recorded, sent: [...server.events] };
  }

  const inRequest = (telemetry, work) => telemetry.withSpan("request", () => withBaggage({ tenant: "acme" }, work));

  async function threeSteps({ step, telemetry }) {
    const query = (value) => telemetry.withSpan("query", () => value);
    const one = await step.run("one", () => query(1));
    const two = await step.run({ id: "two", name: "Second" }, query, one + 1);
    await step.sleep("rest", "1s");
    return await step.run("three", () => query(two + 1));
  }

  test("a send inside a context gains _trace and a job.dispatch, and the job continues it", async () => {
    const event = Object.freeze({ name: "order/placed", data: Object.freeze({ orderId: "o-1", note: PRIVATE }) });
    const { events, sent } = await send([event, { name: "order/bare" }], { entityKeys: ["orderId"] }, inRequest);
    const [first, second, request] = events;
    assert.deepEqual([first, second].map(stable), [
      { kind: "job.dispatch", eventName: "order/placed", entities: { orderId: "o-1" } },
      { kind: "job.dispatch", eventName: "order/bare" },
    ]);
    assertChild(first, request);
    const context = { traceId: request.traceId, parentSpanId: request.spanId, traceFlags: "01" };
    const carried = { _trace: { ...context, baggage: { tenant: "acme" }, auto: true } };
    assert.deepEqual(sent.map(({ data }) => data), [{ ...event.data, ...carried }, carried]);

    const job = await runJob(() => "done", { event: sent[0] });
    assertChild(job.ofKind("job.end")[0], request);
  });

  test("a send outside any context is left alone", async () => {
    const { events, sent } = await send({ name: "order/placed", data: { orderId: "o-1" } });
    assert.deepEqual([events, sent[0].data], [[], { orderId: "o-1" }]);
  });

  test("a _trace that was put in by hand is kept, and recorded as given", async () => {
    const data = { _trace: { traceId: "trace-abc", parentSpanId: "span-1" } };
    for (const around of [undefined, inRequest]) {
      const { events, sent } = await send({ name: "order/placed", data }, {}, around);
      assert.deepEqual(sent[0].data, data);
      assertChild(events[0], { traceId: "trace-abc", spanId: "span-1" });
    }
  });

  test("a _trace of the sender's own that is no context is not overwritten", async () => {
    for (const _trace of ["text", null, { traceparent: "00-a-b-01" }]) {
      const { sent } = await send({ name: "order/placed", data: { _trace } }, {}, inRequest);
      assert.deepEqual(sent[0].data, { _trace });
    }
  });

  test("data that is no plain object is sent as it is, and a context with no span names no parent", async () => {
    const payload = [{ name: "list", data: [1] }, { name: "plain", data: {} }];
    const { events, sent } = await send(payload, {}, (_telemetry, work) => runWithContext({ traceId: TRACE_ID }, work));
    assert.deepEqual(sent.map(({ data }) => data), [[1], {
      _trace: { traceId: TRACE_ID, traceFlags: "01", auto: true },
    }]);
    assert.deepEqual(events.map(({ parentSpanId }) => parentSpanId), [undefined, undefined]);
  });

  for (
    const [how, run] of Object.entries({
      "in one process": {},
      "across processes": { processes: 5 },
      "with checkpoints": { checkpoints: true, config: { checkpointing: true } },
    })
  ) {
    test(`three steps are one job, and a query in a step is its child, ${how}`, async () => {
      const runId = newRunId();
      const options = { entityKeys: ["orderId"] };
      const { output, events, ofKind } = await runJob(threeSteps, { ...run, runId, options });
      assert.equal(output, 3);
      assert.deepEqual(ofRun(events), ["start", "step", "step", "step", "end"]);
      const [start, end] = [events[0], events.at(-1)];
      const job = { functionId: "ship", runId, entities: { orderId: "o-1" }, attempt: 0 };
      assert.deepEqual(stable(start), { kind: "job.start", ...job });
      assert.deepEqual(stable(end), { kind: "job.end", ...job, status: "success" });
      assert.equal(start.spanId, end.spanId);
      assertChild(end, SENDER);
      ofKind("job.step").forEach((step, i) => {
        const stepId = ["one", "two", "three"][i];
        assert.deepEqual(stable(step), { kind: "job.step", stepId, attempt: 0, status: "success" });
        assertChild(step, end);
        assertChild(ofKind("span")[i], step);
      });
      assertNothingPrivate(events);
    });
  }

  test("each wait is recorded once, with the time when it is due", async () => {
    const hour = 3_600_000;
    const startedAt = Date.now();
    const { ofKind } = await runJob(async ({ step }) => {
      await step.sleep("a day", "1d");
      await step.sleep({ id: "an hour" }, hour);
      await step.sleepUntil("a date", new Date(startedAt + 5 * hour));
      await step.waitForEvent("a payment", {
        event: "order/paid",
        timeout: "2 hours",
      });
      await step.run("ship", () => "done");
    });
    const hoursOf = ({ waitsUntil }) => Math.round((Date.parse(waitsUntil) - startedAt) / hour);
    assert.deepEqual(
      ofKind("log").map(({ message, attrs }) => [message, hoursOf(attrs)]),
      [
        ["waits: a day", 24],
        ["waits: an hour", 1],
        ["waits: a date", 5],
        ["waits: a payment", 2],
      ],
    );
    assertChild(ofKind("log")[0], ofKind("job.end")[0]);
  });

  test("a run that sleeps is stuck only once it is overdue", async () => {
    const { events } = await runJob(({ step }) => step.sleep("a day", "1d"));
    const asleep = events.filter(({ kind }) => kind !== "job.end");
    const after = (hours) => {
      const timestamp = new Date(Date.now() + hours * 3_600_000).toISOString();
      return findingsOf([...asleep, { kind: "log", traceId: "other", level: "info", message: "later", timestamp }]);
    };
    assert.deepEqual([await after(23), await after(25)], [[], ["job_stuck"]]);
  });

  test("a retry that was put off is a wait, from a step or from outside any", async () => {
    const refuse = (attempt, retryAfter) => {
      if (attempt === 0) throw new RetryAfterError("Rate limit", retryAfter);
    };
    const handlers = [
      ({ step, attempt }) => step.run("call", () => refuse(attempt, "2h")),
      ({ attempt }) => refuse(attempt, new Date(Date.now() + 2 * 3_600_000)),
    ];
    for (const handler of handlers) {
      const waits = (await runJob(handler)).events.filter(({ attrs }) => attrs?.waitsUntil);
      const hours = waits.map(({ attrs }) => Math.round((Date.parse(attrs.waitsUntil) - Date.now()) / 3_600_000));
      assert.deepEqual(hours, [2]);
    }
  });

  test("a function that opens with parallel steps starts once, across processes", async () => {
    const handler = ({ step }) => Promise.all(["a", "b", "c"].map((id) => step.run(id, () => id)));
    const { output, events } = await runJob(handler, { processes: 5 });
    assert.deepEqual(output, ["a", "b", "c"]);
    assert.deepEqual(ofRun(events), ["start", "step", "step", "step", "end"]);
  });

  test("a run whose requests are all delivered twice has one start and one end", async () => {
    const { telemetry, events } = recording();
    const client = newClient({ telemetry });
    const app = await serveLocally(serve({ client, functions: [createFunction(client, { id: "ship" }, () => 1)] }));
    const run = { urls: [app.url], functionId: "shop-ship", batch: [PLACED], runId: newRunId() };
    await server.run(run).then(() => server.run(run)).finally(app.close);
    assert.deepEqual(ofRun(events), ["start", "end"]);
  });

  test("a process that did not see the start times the run from its id", async () => {
    const handler = ({ step }) => step.sleep("rest", "1h");
    const { ofKind } = await runJob(handler, { processes: 2, runId: newRunId(Date.now() - 3_600_000) });
    assert.equal(Math.round(ofKind("job.end")[0].duration_ms / 600_000), 6);
  });

  test("each attempt of a step is a record, and the job still succeeds", async () => {
    const handler = ({ step, attempt }) =>
      step.run("flaky", () => attempt === 0 ? Promise.reject(new RangeError("not yet")) : "done");
    const { output, events, ofKind } = await runJob(handler, { processes: 2 });
    assert.equal(output, "done");
    assert.deepEqual(ofRun(events), ["start", "step", "step", "end"]);
    assert.deepEqual(
      ofKind("job.step").map(({ attempt, status, exception }) => [attempt, status, exception?.message]),
      [
        [0, "error", "not yet"],
        [1, "success", undefined],
      ],
    );
    assert.equal(events.at(-1).status, "success");
  });

  test("a step that uses up its attempts fails the job once", async () => {
    const { error, events } = await runJob(({ step }) => step.run("doomed", () => Promise.reject(new Error("never"))));
    assert.equal(error.message, "never");
    assert.deepEqual(ofRun(events), ["start", "step", "step", "step", "end"]);
    assert.deepEqual([events.at(-1).status, events.at(-1).exception.message], ["error", "never"]);
  });

  test("a message that was kept out of a step's record is not in the job's, though Inngest copies it", async () => {
    const { $allOperations } = createPrismaTrace({ telemetry: { emit() {} } }).query;
    const thrown = Object.assign(new Error(`{ email: "${PRIVATE}" }`), { name: "PrismaClientValidationError" });
    const query = () => $allOperations({ operation: "create", query: () => Promise.reject(thrown) });
    const handler = ({ step }) => step.run("save", query);
    const together = await runJob(handler, { maxAttempts: 1 });
    assert.deepEqual(together.events[2].exception, together.events[1].exception);
    const apart = await runJob(handler, { maxAttempts: 1, processes: 2 });
    assert.equal(apart.events[2].exception.message, 'Step "save" failed');
    const giveUp = (cause) => Promise.reject(new NonRetriableError("not saved", { cause }));
    const wrapped = await runJob((input) => handler(input).catch(giveUp), { maxAttempts: 1 });
    assert.deepEqual(wrapped.events[2].exception.cause, wrapped.events[1].exception);
    assertNothingPrivate([...together.events, ...apart.events, ...wrapped.events]);
  });

  test("a throw outside any step is logged while attempts remain, and then ends the job", async () => {
    const { error, events } = await runJob(() => Promise.reject(new RangeError("never")), { processes: 3 });
    assert.equal(error.message, "never");
    assert.deepEqual(events.map(({ kind, error }) => [kind, error]), [
      ["job.start", undefined],
      ["log", "RangeError"],
      ["log", "RangeError"],
      ["job.end", "RangeError"],
    ]);
    assertChild(events[1], events[3]);
    assert.equal(events[3].attempt, 2);
  });

  test("a NonRetriableError ends the job at once", async () => {
    const { events } = await runJob(() => Promise.reject(new NonRetriableError("no such order")));
    assert.deepEqual(events.map(({ kind, status }) => [kind, status]), [["job.start", undefined], [
      "job.end",
      "error",
    ]]);
  });

  test("what a job sends or invokes continues its trace, with one job.dispatch for each event", async () => {
    let invoked;
    const { sent, ofKind } = await runJob(async ({ step, client, event }) => {
      await step.sendEvent("tell", { name: "order/shipped", data: { ...event.data } });
      await step.run("mail", () => client.send({ name: "mail/wanted", data: event.data }));
      await step.invoke("bill", { function: createFunction(client, { id: "bill" }, () => {}), data: { total: 1 } });
    }, { answer: ({ opts }) => void (invoked = opts.payload.data) });
    const [end] = ofKind("job.end");
    const dispatches = ofKind("job.dispatch");
    assert.deepEqual(dispatches.map(({ eventName }) => eventName), ["order/shipped", "mail/wanted"]);
    assert.deepEqual(sent.map(({ data }) => data._trace.parentSpanId), dispatches.map((it) => it.parentSpanId));
    assert.ok([end, ...ofKind("job.step")].some(({ spanId }) => spanId === dispatches[0].parentSpanId));
    assertChild(dispatches[1], ofKind("job.step").at(-1));
    assertChild(invoked._trace, end);
    assert.equal(invoked.total, 1);
  });

  test("a function finds the keys that the sender wrote, and can read _trace either way", async () => {
    const inSender = (_telemetry, work) => runWithContext(_trace, work);
    for (const data of [{ orderId: "o-1" }, { orderId: "o-1", _trace }]) {
      const { sent: [event] } = await send({ name: "order/placed", data }, {}, inSender);
      const { output } = await runJob(({ event, events }) => [event.data, events[0].data, event.data._trace], {
        event,
      });
      assert.deepEqual(output, [data, data, _trace]);
    }
  });

  test("a _trace that is spread on by hand continues its trace, also from outside any step", async () => {
    const passOn = ({ client, event }) => client.send({ name: "order/shipped", data: { ...event.data } });
    const { sent } = await runJob(passOn, { event: { name: "order/placed", data: { _trace } } });
    assert.deepEqual(sent[0].data, { _trace });
  });

  test("a batch continues its first event and links the others", async () => {
    const other = { traceId: "a".repeat(32), parentSpanId: "b".repeat(16) };
    const batch = [PLACED, { ...PLACED, data: { _trace: other } }, { ...PLACED, data: {} }];
    const [end] = (await runJob(() => {}, { batch })).ofKind("job.end");
    assertChild(end, SENDER);
    assert.deepEqual(end.links, [{ traceId: other.traceId, spanId: other.parentSpanId }]);
  });

  test("an onFailure handler is a job of its own in the failed run's trace", async () => {
    const data = { event: PLACED, error: { name: "Error", message: "never" } };
    const run = { event: { name: "inngest/function.failed", data }, functionId: "shop-ship-failure" };
    const onFailure = ({ event }) => Object.keys(event.data.event.data);
    const { output, ofKind } = await runJob(() => {}, { ...run, config: { onFailure } });
    assert.deepEqual([output, ofKind("job.end")[0].functionId], [["orderId", "note"], "ship-failure"]);
    assertChild(ofKind("job.end")[0], SENDER);
  });

  test("with a missing or malformed _trace, a run is one trace of its own across processes", async () => {
    const traceIds = new Set();
    const malformed = [undefined, null, "text", [], { traceId: 7 }, { traceId: "" }];
    for (const _trace of malformed) {
      const event = { name: "order/placed", data: { _trace } };
      const { output, events } = await runJob(({ step }) => step.run("one", () => 1), { event, processes: 2 });
      assert.equal(output, 1);
      assert.deepEqual(ofRun(events), ["start", "step", "end"]);
      assert.equal(events[0].parentSpanId, undefined);
      assert.match(`${events[0].traceId}-${events[0].spanId}`, /^[\da-f]{32}-[\da-f]{16}$/);
      for (const { traceId } of events) traceIds.add(traceId);
    }
    assert.equal(traceIds.size, malformed.length);
  });

  test("a broken emit or guard fails no send and no job", async () => {
    const { telemetry, events } = recording();
    for (const options of brokenOptions(telemetry)) {
      assert.equal((await runJob(threeSteps, { options })).output, 3);
      assert.equal((await send(PLACED, options, inRequest)).sent.length, 1);
    }
    assert.deepEqual(events, []);
  });

  return { runJob };
}
