// Outbound calls of an app that does not import the package.

import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { RUNTIMES } from "../support/runtimes.js";
import { freePort, listen } from "../support/servers.js";
import { TRACEPARENT } from "../support/telemetry.js";
import { lineOf, marked, startApp } from "./traced_app.js";

/** Answers with the `traceparent` that it got. */
const upstream = await listen(({ url, headers }, res) => {
  if (url === "/moved") res.writeHead(302, { location: "/echo" }).end();
  else if (url.startsWith("/rest/v1/orders")) res.writeHead(400).end('{"code":"42703"}');
  else res.writeHead(url === "/down" ? 503 : 200).end(headers.traceparent ?? "none");
});
after(upstream.close);

for (const runtime of Object.keys(RUNTIMES)) {
  describe(runtime, () => {
    let app;
    before(async () => app = await startApp(runtime, "callers.js"));
    after(() => app?.stop());

    /** The one record that a call through `client` gives. */
    async function callThrough(client, url, headers) {
      const { text, traceId, record } = await app.call("callers", `/${client}`, {
        headers: { "x-upstream": url, ...headers },
      });
      const calls = app.recordsOf(traceId).filter(({ kind }) => !kind.startsWith("http."));
      assert.deepEqual(calls.map((call) => call.parentSpanId), [record.spanId]);
      assert.doesNotMatch(JSON.stringify(calls), /hunter2/);
      return { text, call: calls[0] };
    }

    for (const client of ["fetch", "undici", "http", "axios"]) {
      test(`${client}: a call is one record with its line, and carries the trace to loopback`, async () => {
        // The second call reuses the first one's socket.
        for (const _ of [1, 2]) {
          const { text, call } = await callThrough(client, `${upstream.url}/echo?q=hunter2`);
          const { service, operation, httpStatus, port } = call;
          assert.deepEqual([operation, httpStatus, `http://${service}:${port}`], ["GET /echo", 200, upstream.url]);
          assert.equal(text, `00-${call.traceId}-${call.spanId}-01`);
          assert.equal(lineOf(call), marked("callers.js", client));
        }
      });

      test(`${client}: a 503 and a refused connection are failures`, async () => {
        assert.equal((await callThrough(client, `${upstream.url}/down`)).call.error, "HTTP 503");
        const { text, call } = await callThrough(client, `http://127.0.0.1:${await freePort()}/?q=hunter2`);
        assert.deepEqual([text, call.status, !!call.exception], ["failed", "error", true]);
      });

      test(`${client}: the app's own traceparent is left as it is`, async () => {
        const { text } = await callThrough(client, `${upstream.url}/echo`, { "x-own-traceparent": TRACEPARENT });
        assert.equal(text, TRACEPARENT);
      });
    }

    test("a redirect that fetch follows is one call", async () => {
      assert.equal((await callThrough("fetch", `${upstream.url}/moved`)).call.httpStatus, 200);
    });

    test("a host that is not loopback by its name gets no trace header", async () => {
      const { text, call } = await callThrough("http", upstream.url.replace("127.0.0.1", "partner.test"));
      assert.deepEqual([text, call.service], ["none", "partner.test"]);
    });

    test("a call to Supabase is a query with its code, and another service's like path is not", async () => {
      const { text, call } = await callThrough("supabase", upstream.url);
      const { kind, provider, model, errorCode } = call;
      assert.deepEqual([text, kind, provider, model, errorCode], ["42703", "db.query", "supabase", "orders", "42703"]);
      // The client starts the call from a promise of its own, past which Bun keeps no frames.
      assert.equal(lineOf(call), runtime === "bun" ? undefined : marked("callers.js", "supabase"));
      assert.equal((await callThrough("fetch", `${upstream.url}/rest/v1/leads`)).call.kind, "external.call");
    });
  });
}
