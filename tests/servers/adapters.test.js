// An app that uses the adapters gets no second record from the hooks.

import { generateTraceId } from "@x/agent-telemetry";
import assert from "node:assert/strict";
import { test } from "node:test";
import { listen } from "../support/servers.js";
import { SPAN_ID } from "../support/telemetry.js";
import { startApp } from "./traced_app.js";

for (const runtime of ["node24", "bun", "deno"]) {
  test(`${runtime}: the adapter's telemetry gets the one record, by the adapter's options`, async (t) => {
    const upstream = await listen((_req, res) => res.end());
    t.after(upstream.close);
    const app = await startApp(runtime, "adapted.js", { env: { UPSTREAM: upstream.url } });
    t.after(app.stop);

    for (const server of Object.keys(app.ports)) {
      const traceId = generateTraceId();
      const sent = app.send(server, "/users/7", { headers: { b3: `${traceId}-${SPAN_ID}-1` } });
      const { headers } = await sent.answer;
      const { route, entities, exception, spanId } = await app.recorded(traceId);
      assert.deepEqual([server, route, entities, exception?.message], [
        server,
        "/users/:id",
        { id: "7" },
        "No such plan",
      ]);
      const records = [traceId, sent.traceId].flatMap((id) => app.recordsOf(id));
      const spans = records.filter(({ kind }) => kind !== "http.pending").map(({ kind, app }) => `${app} ${kind}`);
      assert.deepEqual(spans, ["own external.call", "own http.request"]);
      // A handler that throws has made no answer to put the header on.
      if (server !== "serve") assert.equal(headers.traceparent, `00-${traceId}-${spanId}-01`);
    }
  });
}
