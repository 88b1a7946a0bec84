// Deno with its own tracing on, as on Deno Deploy.

import { extract } from "@x/agent-telemetry";
import assert from "node:assert/strict";
import { createServer } from "node:http";
import { once } from "node:events";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { startReceiver } from "../sinks/receiver.js";
import { start } from "../support/processes.js";
import { RUNTIMES } from "../support/runtimes.js";
import { SPAN_ID, TRACE_ID } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";

/** Takes what Deno itself exports. */
const denoCollector = createServer((request, response) => request.resume().on("end", () => response.end()));
const services = [];
let receiver, url;

before(async () => {
  receiver = await startReceiver();
  await once(denoCollector.listen(0, "127.0.0.1"), "listening");
  const otel = { OTEL_DENO: "true", OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${denoCollector.address().port}` };
  for (const APP of ["back", "middle", "front"]) {
    const env = { ...otel, APP, NEXT: url ?? "", RECEIVER: receiver.url };
    services.push(
      start([...RUNTIMES.deno, join(import.meta.dirname, "deno_service.js")], { env, cwd: import.meta.dirname }),
    );
    [url] = await services.at(-1).printed(/http:\/\/127\.0\.0\.1:\d+/);
  }
});
after(async () => {
  await Promise.all([...services.map((service) => service.stop("SIGKILL")), receiver.close()]);
  denoCollector.close();
});

const records = () => services.flatMap(({ stdout }) => stdout.match(/(?<=\[TEL\] ).*(?=\n)/g) ?? []).map(JSON.parse);

/** The apps and kinds from the last service's request up to the root. */
async function lineageOf(path, length) {
  const last = await waitFor(() => records().find((record) => record.app === "back" && record.path === path));
  const trace = await waitFor(() => {
    const found = records().filter(({ traceId }) => traceId === last.traceId);
    return found.length === length && found;
  });
  const lineage = [];
  for (let at = last; at; at = trace.find(({ spanId }) => spanId === at.parentSpanId)) {
    lineage.push(`${at.app} ${at.kind}`);
  }
  return lineage;
}

const HOPS = ["back http.request", "middle external.call", "middle http.request", "front external.call"];

test("three services are one trace, although Deno adds a traceparent to each call", async () => {
  await (await fetch(`${url}/order`)).text();
  assert.deepEqual(await lineageOf("/order", 5), [...HOPS, "front http.request"]);
});

test("so is work that no request began", async () => {
  assert.deepEqual(await lineageOf("/cron", 5), [...HOPS, "front span"]);
});

test("two headers that name different traces are refused, as are three", () => {
  const header = (traceId, spanId) => `00-${traceId}-${spanId}-01`;
  const [ours, denos] = [header(TRACE_ID, SPAN_ID), header(TRACE_ID, "1".repeat(16))];
  assert.equal(extract({ traceparent: `${ours}, ${denos}` }).parentSpanId, SPAN_ID);
  for (const others of [header("2".repeat(32), "1".repeat(16)), `${denos}, ${denos}`, `${denos},`, "nonsense"]) {
    assert.equal(extract({ traceparent: `${ours}, ${others}` }), undefined, others);
  }
});

test("the documented line sends what is queued when SIGINT stops an instance", async () => {
  assert.equal(receiver.requests.length, 0);
  assert.equal((await services[0].stop("SIGINT")).code, 0);
  assert.equal(receiver.accepted("traces").length, 2);
});
