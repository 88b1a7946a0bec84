// What is recorded after a handler's end reaches a network sink, in few subrequests.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { startReceiver } from "../sinks/receiver.js";
import { waitFor } from "../support/waiting.js";
import { bundleWorker, startWorkerd } from "../support/workerd.js";

let receiver, workerd;
before(async () => {
  receiver = await startReceiver();
  const modules = await bundleWorker(`
    import { createTelemetry } from "@x/agent-telemetry";
    import { otlpSink } from "@x/agent-telemetry/otlp";
    import { traceWorker } from "@x/agent-telemetry/workers";
    import { waitUntil } from "cloudflare:workers";
    const telemetry = await createTelemetry({ sinks: [otlpSink({ endpoint: "${receiver.url}" })] });
    export default traceWorker({
      fetch(request, env, ctx) {
        const path = new URL(request.url).pathname;
        const keepAlive = path === "/imported" ? waitUntil : (work) => ctx.waitUntil(work);
        for (let i = 1; i <= 20; i++) {
          keepAlive(scheduler.wait(i * 30).then(() => telemetry.withSpan("task", () => telemetry.log("info", path))));
        }
        return new Response("ok");
      },
    }, { telemetry });
  `);
  const tail = await bundleWorker(`
    import { createTelemetry } from "@x/agent-telemetry";
    import { traceWorker } from "@x/agent-telemetry/workers";
    const telemetry = await createTelemetry();
    export default traceWorker({ tail: (events) => telemetry.log("info", events[0].outcome) }, { telemetry });
  `);
  const compatibilityDate = "2026-12-01";
  workerd = await startWorkerd({
    workers: [{ name: "app", modules, compatibilityDate, tails: ["tail"] }, {
      name: "tail",
      modules: tail,
      compatibilityDate,
    }],
  });
});
after(() => Promise.all([workerd.miniflare.dispose(), receiver.close()]));

for (const path of ["/context", "/imported"]) {
  test(`20 tasks are flushed in a handful of requests: ${path}`, async () => {
    const earlier = receiver.requests.length;
    await (await fetch(workerd.url + path)).text();
    await waitFor(() => receiver.messages().filter((message) => message === path).length === 20, 20_000);
    const requests = receiver.requests.length - earlier;
    assert.ok(requests <= (path === "/context" ? 3 : 7), `${requests} requests`);
  });
}

test("a tail handler is a job", async () => {
  const end = await waitFor(() => workerd.records().find(({ kind }) => kind === "job.end"));
  const log = workerd.records().find(({ parentSpanId }) => parentSpanId === end.spanId);
  assert.deepEqual([end.functionId, end.attrs, log.message], ["tail", { events: 1 }, "ok"]);
});
