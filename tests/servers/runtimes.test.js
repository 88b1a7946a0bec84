// The servers of the runtimes themselves, with no framework.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:http2";
import { get } from "node:https";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { tempDir } from "../support/files.js";
import { run } from "../support/processes.js";
import { RUNTIMES } from "../support/runtimes.js";
import { waitFor } from "../support/waiting.js";
import { lineOf, marked, newTrace, startApp } from "./traced_app.js";

const dir = tempDir();
const env = { CERTIFICATE_DIR: dir };
const subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-days", "1"];
const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", "key.pem"];
await run(["openssl", "req", "-x509", ...key, ...subject, "-out", "cert.pem"], { cwd: dir });

function http2Tests(app, server) {
  /** Opens a stream on a session of its own. */
  function open(t, path) {
    const { traceId, traceparent } = newTrace();
    const session = connect(`http://127.0.0.1:${app().ports[server]}`).on("error", () => {});
    t.after(() => session.destroy());
    const stream = session.request({ ":path": path, traceparent }).on("error", () => {}).resume();
    return { session, stream, traceId, recorded: () => app().recorded(traceId) };
  }

  test(`${server}: an answer has the header and the record, and a 500 its text`, async (t) => {
    const { stream, traceId, recorded } = open(t, "/ok");
    const [headers] = await once(stream, "response");
    const { path, status, aborted, spanId } = await recorded();
    assert.deepEqual([path, status, aborted], ["/ok", 200, undefined]);
    assert.equal(headers.traceparent, `00-${traceId}-${spanId}-01`);
    const { detail, site } = await open(t, "/silent").recorded();
    assert.deepEqual([detail, site?.split(":")[0]], ["oops", "apps/plain.cjs"]);
  });

  test(`${server}: a broken stream is the server's fault, and each way of leaving the client's`, async (t) => {
    const broken = await open(t, "/broken").recorded();
    assert.deepEqual([broken.error, broken.aborted], ["RangeError", undefined]);
    const ways = {
      cancel: ({ stream }) => stream.close(8),
      error: ({ stream }) => stream.destroy(new Error("Bored")),
      session: ({ session }) => session.destroy(),
    };
    for (const [way, leave] of Object.entries(ways)) {
      const client = open(t, "/endless");
      await once(client.stream, "data");
      leave(client);
      const { aborted, error, exception } = await client.recorded();
      assert.deepEqual([way, aborted, error, exception], [way, true, undefined, undefined]);
    }
  });
}

for (const runtime of Object.keys(RUNTIMES)) {
  describe(runtime, () => {
    const hasServe = !runtime.startsWith("node");
    let app;
    before(async () => app = await startApp(runtime, "plain.cjs", { env }));
    after(() => app?.stop());

    test("the answers are those of the plain app, but for traceparent", async (t) => {
      const plain = await startApp(runtime, "plain.cjs", { env, isTraced: false });
      t.after(plain.stop);
      const paths = {
        http: ["/ok", "/silent", "/page", "/pairs", "/list"],
        serve: hasServe ? ["/ok", "/silent", "/json", "/throw", "/mapped", "/file", "/no-file", "/proxy"] : [],
      };
      for (const [server, path] of Object.entries(paths).flatMap(([key, list]) => list.map((each) => [key, each]))) {
        const [traced, expected] = await Promise.all([app, plain].map(async ({ send }) => {
          const { status, text, headers: { date: _date, traceparent: _own, ...headers } } = await send(server, path)
            .answer;
          return { path, status, text, headers };
        }));
        assert.deepEqual(traced, expected);
      }
    });

    test("node:http: a 500 has its line, and its text unless that is a page", async () => {
      const { record } = await app.call("http", "/silent");
      assert.deepEqual([lineOf(record), record.detail], [marked("plain.cjs", "silent"), "oops"]);
      assert.equal((await app.call("http", "/page")).record.detail, undefined);
    });

    test("node:http: a connection that the server cuts is not blamed on the client", async () => {
      const outcomes = [];
      for (const path of ["/broken", "/cut", "/reset"]) {
        const { status, error, aborted } = (await app.call("http", path)).record;
        outcomes.push([status, error, aborted]);
      }
      assert.deepEqual(outcomes, [
        [200, "RangeError", undefined],
        [200, "Cut by the server", undefined],
        [500, "HTTP 500", undefined],
      ]);
    });

    test("node:http: a request that hangs is pending once, and an event stream or an upload is not", async () => {
      const unfinished = { method: "POST", headers: { "content-length": 100 }, body: "a", isUnfinished: true };
      const excused = [
        app.send("http", "/events"),
        app.send("http", "/flushed"),
        app.send("http", "/upload", unfinished),
      ];
      const [first, second] = [await pendingAt("http"), await pendingAt("http", "/held")];
      assert.equal(lineOf(first.record), marked("plain.cjs", "server"));
      const counts = [first, ...excused].map(({ traceId }) => app.recordsOf(traceId, "http.pending").length);
      assert.deepEqual(counts, [1, 0, 0, 0]);

      for (const { request } of [first, second, ...excused]) request.destroy();
      const { spanId, status, aborted } = await app.recorded(first.traceId);
      assert.deepEqual([spanId, status, aborted], [first.record.spanId, 499, true]);
    });

    test("node:http: a long poll that its client left, and an answer that came too late, are not pending", async () => {
      const left = [app.send("http", "/poll"), app.send("http", "/slow")];
      await Promise.all(left.map(({ request }) => once(request, "finish")));
      await app.call("http", "/ok");
      for (const { request } of left) request.destroy();
      await Promise.all(left.map(({ traceId }) => app.recorded(traceId)));
      (await pendingAt("http")).request.destroy();
      // On a busy machine one may have been pending before its client left, but nothing may follow its end.
      assert.deepEqual(left.map(({ traceId }) => app.recordsOf(traceId).at(-1).kind), ["http.request", "http.request"]);
    });

    async function pendingAt(server, path = "/hang") {
      const sent = app.send(server, path);
      return { ...sent, record: await app.recorded(sent.traceId, "http.pending") };
    }

    test("node:http: an uncaught throw in a listener is in its request's trace", async () => {
      for (const [path, name] of [["/late", "TypeError"], ["/parse", "SyntaxError"]]) {
        const { traceId, request } = app.send("http", path, { method: "POST", body: "{" });
        await waitFor(() => app.recordsOf(traceId).some(({ error }) => error === name));
        request.destroy();
      }
    });

    test("node:https: a request gives its record", async () => {
      const { traceId, traceparent } = newTrace();
      const options = { ca: readFileSync(join(dir, "cert.pem")), headers: { traceparent }, agent: false };
      get(`https://127.0.0.1:${app.ports.https}/ok`, options, (response) => response.resume());
      const { path, status, error } = await app.recorded(traceId);
      assert.deepEqual([path, status, error], ["/ok", 200, undefined]);
    });

    http2Tests(() => app, "http2");
    http2Tests(() => app, "streams");

    if (!hasServe) return;

    test("serve: a 500 has its line, and a throw the status that the app's error handler gave", async () => {
      const { record } = await app.call("serve", "/silent");
      assert.deepEqual([lineOf(record), record.detail], [marked("plain.cjs", "response"), "oops"]);
      for (const [path, expected] of [["/throw", [500, "TypeError"]], ["/mapped", [400, "SyntaxError"]]]) {
        const { record: { status, exception }, headers } = await app.call("serve", path);
        assert.deepEqual([status, exception?.name], expected);
        assert.ok(headers.traceparent);
      }
    });

    test("serve: a stream that breaks is a failure, and a file is none", async () => {
      const { error, duration_ms } = (await app.call("serve", "/broken")).record;
      assert.deepEqual([error, duration_ms >= 100], ["RangeError", true]);
      assert.equal((await app.call("serve", "/file")).record.error, undefined);
    });

    test("serve: a hang is pending, and a long poll that answers also gets its record", async () => {
      const { request, record } = await pendingAt("serve");
      request.destroy();
      assert.match(record.site, /^apps\/plain\.cjs:/);
      const { status, aborted } = (await app.call("serve", "/poll")).record;
      assert.deepEqual([status, aborted], [200, undefined]);
    });

    if (runtime !== "bun") return;

    test("serve: the keys of Bun's routes are the patterns, also after a reload", async () => {
      const { text, record } = await app.call("serve", "/users/7");
      assert.deepEqual([text, record.route], ["7", "/users/:id"]);
      assert.equal((await app.call("serve", "/items/7")).record.route, "/items/:id");
      assert.equal((await app.send("serve", "/static").answer).text, "static");
    });
  });
}
