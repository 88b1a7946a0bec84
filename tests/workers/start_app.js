import { generateTraceId } from "@x/agent-telemetry";
import assert from "node:assert/strict";
import { join } from "node:path";
import { SPAN_ID } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";
import { bundleWorker, startWorkerd } from "../support/workerd.js";

/** Starts `fixtures/<entry>.js` with one binding of each kind. */
export async function startApp(entry, { settings = {}, bundling, ...options } = {}) {
  const workerd = await startWorkerd({
    name: "app",
    modules: await bundleWorker(join(import.meta.dirname, `fixtures/${entry}.js`), bundling),
    compatibilityDate: "2026-12-01",
    unsafeTriggerHandlers: true,
    bindings: { TOKEN: "hush-token", SETTINGS: settings },
    d1Databases: ["DB"],
    kvNamespaces: ["CACHE"],
    r2Buckets: ["FILES"],
    durableObjects: { COUNTER: { className: "Counter", useSQLite: true } },
    serviceBindings: { PRICING: { name: "app", entrypoint: "Pricing" } },
    queueProducers: { JOBS: "jobs" },
    queueConsumers: { jobs: { maxBatchSize: 5, maxBatchTimeout: 0 } },
    ...options,
  });

  /** Resolves to the first record that has all of `fields`. */
  const find = (fields) =>
    waitFor(() => workerd.records().find((record) => Object.entries(fields).every(([k, v]) => record[k] === v)));

  /** Runs a scenario on a trace of its own. */
  async function call(scenario, init) {
    const traceId = generateTraceId();
    const headers = { traceparent: `00-${traceId}-${SPAN_ID}-01` };
    const response = await fetch(`${workerd.url}/${scenario}`, { ...init, headers });
    const text = await response.text();
    assert.equal(response.status, 200, text);
    return { traceId, response, result: JSON.parse(text) };
  }

  /** Also waits for the request's record, and gives the records right under it. */
  async function trace(scenario, init) {
    const called = await call(scenario, init);
    const request = await find({ traceId: called.traceId, parentSpanId: SPAN_ID });
    const children = workerd.records().filter((record) => record.parentSpanId === request.spanId);
    return { ...called, request, children };
  }

  return { ...workerd, find, call, trace, close: () => workerd.miniflare.dispose() };
}
