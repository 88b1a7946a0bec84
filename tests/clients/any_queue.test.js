// The two ways in docs/jobs.md to carry a trace through a queue that has no adapter.

import assert from "node:assert/strict";
import { test } from "node:test";
import { currentContext, extract, inject, runWithContext } from "@x/agent-telemetry";
import { recording } from "../support/telemetry.js";
import { assertChild } from "./assertions.js";

const WAYS = {
  "_trace": [() => ({ _trace: currentContext() }), (message) => message._trace],
  "headers": [() => ({ headers: inject() }), (message) => extract(message.headers)],
};

for (const [way, [pack, unpack]] of Object.entries(WAYS)) {
  test(`a job continues its sender through ${way}, and starts a trace without one`, () => {
    const { telemetry, events } = recording();
    const enqueue = () => JSON.stringify(pack());
    const work = (message) => runWithContext(unpack(JSON.parse(message)), () => telemetry.withSpan("job", () => {}));
    work(telemetry.withSpan("request", enqueue));
    work(enqueue());
    const [request, continued, alone] = events;
    assertChild(continued, request);
    assert.notEqual(alone.traceId, request.traceId);
    assert.equal(alone.parentSpanId, undefined);
  });
}
