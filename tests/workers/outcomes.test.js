// What an event of `wrangler tail` or Logpush says by itself reaches the findings.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readEvents } from "@x/agent-telemetry/query";
import { tempDir } from "../support/files.js";
import { cli } from "../support/processes.js";
import { SPAN_ID, TRACE_ID } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";
import { bundleWorker, startWorkerd } from "../support/workerd.js";

const AT = Date.UTC(2026, 11, 1);
const REQUEST = { request: { url: "https://shop.test/cart?email=hush", method: "POST" } };
const printed = (record) => ({ message: [`[TEL] ${JSON.stringify({ traceId: TRACE_ID, ...record })}`], level: "log" });

function saved(events, indent) {
  const from = join(tempDir(), "tail.json");
  writeFileSync(from, events.map((event) => `${JSON.stringify(event, null, indent)}\n`).join(""));
  return from;
}

function tailed(event) {
  return { outcome: "ok", scriptName: "shop", exceptions: [], logs: [], eventTimestamp: AT, event: REQUEST, ...event };
}

const recordsOf = (...events) => Array.fromAsync(readEvents({ from: saved(events, 4) }));

test("a Worker that ran out of memory is a finding, whose trace can be opened", async () => {
  const from = saved([tailed({}), tailed({ outcome: "exceededMemory" })], 4);
  const { findings } = JSON.parse((await cli(["summary", "--from", from, "--json"])).stdout);
  assert.equal(findings.length, 1);
  const traceId = /[\da-f]{32}/.exec(JSON.stringify(findings[0]))[0];
  const { stdout } = await cli(["trace", traceId, "--from", from]);
  assert.match(stdout, /POST \/cart[^]*exceeded its memory limit/);
  assert.doesNotMatch(stdout, /hush/);
});

test("the request that a limit cut short becomes the parent of its records", async () => {
  const query = { kind: "db.query", spanId: "1".repeat(16), parentSpanId: SPAN_ID, duration_ms: 1 };
  const exceptions = [{ name: "Error", message: "Worker exceeded CPU time limit." }];
  const [, request, ...rest] = await recordsOf(tailed({ outcome: "exceededCpu", exceptions, logs: [printed(query)] }));
  assert.deepEqual([request.traceId, request.spanId, request.status, rest], [TRACE_ID, SPAN_ID, 500, []]);
  assert.equal(request.error, "exceededCpu");
});

test("a job that a limit cut short gets its end", async () => {
  const start = { kind: "job.start", spanId: SPAN_ID, functionId: "cron:hourly" };
  const [, end] = await recordsOf(tailed({ outcome: "exceededMemory", event: { cron: "x" }, logs: [printed(start)] }));
  assert.deepEqual([end.kind, end.spanId, end.functionId, end.status], ["job.end", SPAN_ID, "cron:hourly", "error"]);
});

test("Logpush's exception is redacted, and its truncation is named", async () => {
  const from = saved([{
    Outcome: "exception",
    ScriptName: "shop",
    EventTimestampMs: AT,
    Event: { Request: { URL: REQUEST.request.url, Method: "GET" }, Response: { Status: 0 } },
    Exceptions: [{ Name: "TypeError", Message: "Can't reach https://api.test/a?key=hush with password=hush" }],
    Logs: [{ Level: "log", Message: ['[TEL] {"kind":"log","tr<<<Logpush: message truncated>>>'] }],
  }]);
  const [request, gap] = await Array.fromAsync(readEvents({ from }));
  assert.deepEqual([request.app, request.path, request.status, request.error], ["shop", "/cart", 500, "TypeError"]);
  assert.equal(request.exception.message, "Can't reach https://api.test/a with password=[redacted]");
  assert.deepEqual([gap.code, gap.traceId], ["logs_truncated", request.traceId]);
});

test("a client that left is no failure, and truncation is named even then", async () => {
  const records = await recordsOf(tailed({ outcome: "canceled" }), tailed({ outcome: "canceled", truncated: true }));
  assert.deepEqual(records.map(({ kind }) => kind), ["diagnostic"]);
});

test("of workerd's own events, an untraced crash is added and a traced one is not doubled", async (t) => {
  const compatibilityDate = "2026-12-01";
  const modules = await bundleWorker(`
    import { createTelemetry } from "@x/agent-telemetry";
    import { traceWorker } from "@x/agent-telemetry/workers";
    const plain = { fetch: (request, env) => env.DB.prepare("SELECT 1 'hush' 'hush'").all() };
    const traced = traceWorker(plain, { telemetry: await createTelemetry() });
    export default { fetch: (...args) => (args[0].url.endsWith("/traced") ? traced : plain).fetch(...args) };
  `);
  const tail = await bundleWorker(
    `export default {\n tail: ([event]) => console.log("EVENT" + JSON.stringify(event)) };`,
  );
  const { miniflare, url, lines } = await startWorkerd({
    workers: [
      { name: "app", modules, compatibilityDate, d1Databases: ["DB"], tails: ["tail"] },
      { name: "tail", modules: tail, compatibilityDate },
    ],
  });
  t.after(() => miniflare.dispose());
  for (const path of ["/plain", "/traced"]) await (await fetch(url + path)).text();
  const events = () => lines.filter((line) => line.startsWith("EVENT")).map((line) => JSON.parse(line.slice(5)));
  await waitFor(() => events().length === 2);

  const records = await recordsOf(...events());
  assert.deepEqual(records.map(({ kind, path }) => path ?? kind).sort(), ["/plain", "/traced", "db.query"]);
  assert.match(records.find(({ path }) => path === "/plain").exception.message, /syntax error/);
  assert.doesNotMatch(JSON.stringify(records), /hush/);
});
