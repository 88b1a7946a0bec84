import assert from "node:assert/strict";
import { test } from "node:test";
import { createInngestTrace } from "@x/agent-telemetry/inngest";
import { eventType, Inngest, NonRetriableError, RetryAfterError } from "inngest";
import { serve } from "inngest/edge";
import { z } from "zod";
import { recording, SPAN_ID, TRACE_ID } from "../support/telemetry.js";
import { assertChild } from "./assertions.js";
import { testInngest } from "./inngest_suite.js";

const { runJob } = testInngest({
  Inngest,
  NonRetriableError,
  RetryAfterError,
  serve,
  createFunction: (client, config, handler) =>
    client.createFunction({ triggers: { event: "order/placed" }, ...config }, handler),
});

test("work outside any step is the job's child", async () => {
  const { ofKind } = await runJob(async ({ step, telemetry }) => {
    await step.run("one", () => 1);
    telemetry.log("info", "after the step");
  });
  assertChild(ofKind("log")[0], ofKind("job.end")[0]);
});

test("_trace fails no strict schema, of a trigger or of an awaited event", async () => {
  const placed = eventType("order/placed", { schema: z.strictObject({ orderId: z.string() }) });
  const _trace = { traceId: TRACE_ID, parentSpanId: SPAN_ID, auto: true };
  const event = { name: placed.name, data: { orderId: "o-1", _trace } };
  const handler = async ({ step }) => (await step.waitForEvent("next", { event: placed, timeout: "1h" })).data;
  const { output } = await runJob(handler, { event, config: { triggers: [placed] }, answer: () => event });
  assert.deepEqual(output, { orderId: "o-1" });
});

test("a step's error that Inngest does retry, since another step failed after it, does not end the job", async () => {
  const { output, events } = await runJob(async ({ step, attempt }) => {
    const doomed = (id) => step.run(id, () => Promise.reject(new Error(id))).catch((error) => error);
    const [first] = [await doomed("charge"), await doomed("refund")];
    if (attempt === 0) throw first;
    return "done";
  });
  assert.equal(output, "done");
  assert.deepEqual(events.slice(-2).map(({ kind, status, exception }) => [kind, status, exception?.message]), [
    ["log", undefined, "charge"],
    ["job.end", "success", undefined],
  ]);
});

test("a run's ids never change, since its requests may reach different releases", async () => {
  const event = { name: "order/placed", data: {} };
  const { events: [start] } = await runJob(() => {}, { event, runId: "01JFKQ7Z3N8W5X2V9T6R4M1B0C" });
  assert.deepEqual([start.traceId, start.spanId], ["8b65c467bf6f83d1cc413f650f55f1f6", "1d26e2e1d8c2693b"]);
});

test("the middleware has its name for both versions, and a wrong option is refused by name", () => {
  const { telemetry } = recording();
  assert.equal(createInngestTrace({ telemetry }).name, "agent-telemetry/trace");
  const Named = createInngestTrace({ telemetry, name: "shop/trace" });
  assert.deepEqual([Named.name, new Named({}).id], ["shop/trace", "shop/trace"]);
  assert.throws(() => createInngestTrace({ telemetry, name: 1 }), /"name"/);
  assert.throws(() => createInngestTrace({ telemetry, entityKeys: "orderId" }), /"entityKeys"/);
});
