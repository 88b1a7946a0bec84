import assert from "node:assert/strict";
import { test } from "node:test";
import { createInngestTrace } from "@x/agent-telemetry/inngest";
import { Hono } from "hono";
import { Inngest, NonRetriableError, RetryAfterError } from "inngest3";
import { serve } from "inngest3/edge";
import { serve as serveHono } from "inngest3/hono";
import { recording } from "../support/telemetry.js";
import { assertChild } from "./assertions.js";
import { testInngest } from "./inngest_suite.js";

const { runJob } = testInngest({
  Inngest,
  NonRetriableError,
  RetryAfterError,
  serve,
  createFunction: (client, config, handler) => client.createFunction(config, { event: "order/placed" }, handler),
});

test("step.ai.wrap is a step like any other", async () => {
  const { output, ofKind } = await runJob(({ step, telemetry }) =>
    step.ai.wrap("ask", (question) => telemetry.withSpan("model", () => `${question}!`), "why")
  );
  assert.equal(output, "why!");
  assertChild(ofKind("span")[0], ofKind("job.step")[0]);
});

test("parallel steps start a job once under Hono too, whose handler is given no Request", async () => {
  const serveWith = (options) => new Hono().all("*", serveHono(options)).fetch;
  const handler = ({ step }) => Promise.all(["a", "b"].map((id) => step.run(id, () => id)));
  const { ofKind } = await runJob(handler, { serveWith, processes: 4 });
  assert.deepEqual([ofKind("job.start").length, ofKind("job.step").length], [1, 2]);
});

test("runs that never end are forgotten, the oldest first", () => {
  const { telemetry, events } = recording();
  const { onFunctionRun } = createInngestTrace({ telemetry }).init();
  const begin = (number) => onFunctionRun({ ctx: { event: {}, runId: `run ${number}` }, fn: { id: () => "ship" } });
  for (let number = 0; number <= 10_000; number++) begin(number);
  begin(1);
  begin(0);
  assert.deepEqual(events.slice(10_001).map(({ runId }) => runId), ["run 0"]);
});
