// Every framework's hook takes the same tests, on every runtime, in an app that does not import the package.

import assert from "node:assert/strict";
import { once } from "node:events";
import { after, before, describe, test } from "node:test";
import { run } from "../support/processes.js";
import { RUNTIMES } from "../support/runtimes.js";
import { listen } from "../support/servers.js";
import { SPAN_ID } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";
import { lineOf, marked, startApp } from "./traced_app.js";

const FILES = {
  "Express 5": "express.js",
  "Express 4": "express.js",
  "Fastify": "fastify.js",
  "Hono 5": "hono.js",
  "Hono 4": "hono.js",
  "Koa": "koa.js",
  "Nest on Express": "nest.js",
  "Nest on Fastify": "nest.js",
};

function frameworkTests(app, name, file) {
  const call = (path, options) => app().call(name, path, options);
  const send = (path, options) => app().send(name, path, options);
  const failureIn = (traceId, pattern) =>
    waitFor(() => app().recordsOf(traceId).find(({ error, exception }) => error && pattern.test(exception?.message)));

  test("a request has its full route, and continues the caller's trace", async () => {
    const { text, headers, traceId, record } = await call("/orgs/acme/repos/site?q=hunter2");
    const {
      timestamp: _timestamp,
      duration_ms: _duration,
      ttfb_ms: _ttfb,
      spanId,
      ...rest
    } = record;
    assert.deepEqual(rest, {
      kind: "http.request",
      traceId,
      parentSpanId: SPAN_ID,
      method: "GET",
      path: "/orgs/acme/repos/site",
      route: "/orgs/:org/repos/:repo",
      status: 200,
    });
    assert.deepEqual([text, headers.traceparent], ["repo", `00-${traceId}-${spanId}-01`]);
  });

  test("an error that the app's own handler swallows is recorded, from a route or from middleware", async () => {
    const { text, traceId, record: { route, error, exception, routeSite } } = await call("/orgs/acme/throw");
    assert.deepEqual([text, route, error, exception?.message], [
      "Sorry",
      "/orgs/:org/throw",
      "HTTP 500",
      "No such plan",
    ]);
    assert.ok(routeSite.startsWith(`apps/${file}:`), routeSite);
    assert.equal((await call("/guarded")).record.exception?.message, "No session");
    assert.equal(app().recordsOf(traceId).filter((record) => record.exception).length, 1);
  });

  test("a 500 with no error has the line that sent it, and its text", async () => {
    const { record } = await call("/silent");
    assert.deepEqual([lineOf(record), record.detail], [marked(file, "silent"), '{"error":"oops"}']);
  });

  test("a refusal's text keeps its reason and loses its secrets", async () => {
    const { text, record } = await call("/refuse");
    assert.match(text, /hunter2/);
    assert.match(record.detail, /name is required/);
    assert.doesNotMatch(record.detail, /hunter2/);
  });

  test("an unknown path has no route, and is not blamed on the middleware that passed it on", async () => {
    const { record } = await call("/orgs/acme/nowhere?q=hunter2", { headers: { "sec-fetch-site": "same-origin" } });
    assert.deepEqual([record.status, record.route, record.exception], [404, undefined, undefined]);
    assert.deepEqual(record.attrs, { sameOrigin: true });
    // Nest's filter is the app's own code, and does send this answer.
    if (file !== "nest.js") assert.equal(record.site, undefined);
    assert.doesNotMatch(JSON.stringify(record), /hunter2/);
  });

  test("an error thrown in order to answer gives its line alone, and an API client's is kept", async () => {
    const { record } = await call("/missing");
    assert.deepEqual([record.status, record.exception, lineOf(record)], [404, undefined, marked(file, "missing")]);
    const { status, exception } = (await call("/api-client")).record;
    assert.deepEqual([status, exception?.message], [401, "Incorrect API key"]);
  });

  // A handler of Hono's answers by returning, after which it can't throw.
  if (file !== "hono.js") {
    test("a throw after the answer is a failure in its trace, and the status stays", async () => {
      const { status, traceId, record } = await call("/late");
      assert.deepEqual([status, record.status], [202, 202]);
      await failureIn(traceId, /After the answer/);
    });
  }

  if (file === "express.js" || file === "fastify.js") {
    test("a second answer is a failure", async () => {
      const { text, traceId } = await call("/twice");
      assert.equal(text, "1");
      await failureIn(traceId, /already sent|after they are sent/);
    });
  }

  test("a stream that breaks is a failure that lasts as long as it did", async () => {
    const { status, error, exception, aborted, duration_ms } = (await call("/broken")).record;
    assert.deepEqual([status, error, exception?.message, aborted], [200, "RangeError", "The report broke", undefined]);
    assert.ok(duration_ms >= 100, `${duration_ms} ms`);
  });

  test("a client that leaves a download or an upload is no failure", async () => {
    const download = send("/endless");
    await once((await once(download.request, "response"))[0], "data");
    download.request.destroy();

    const headers = { "content-type": "application/json", "content-length": 100, "expect": "100-continue" };
    const upload = send("/upload", { method: "POST", headers, body: "{", isUnfinished: true });
    await once(upload.request, "continue");
    await call("/silent");
    upload.request.destroy();

    for (const { traceId } of [download, upload]) {
      assert.equal((await app().recorded(traceId)).aborted, true);
      await call("/silent");
      assert.deepEqual(app().recordsOf(traceId).filter((record) => record.error || record.exception), []);
    }
  });

  test("a request that hangs names its route's line, or the call that it waits for", async (t) => {
    const upstream = await listen(() => {});
    t.after(upstream.close);
    const idle = send("/orgs/acme/hang");
    const waiting = send("/wait", { headers: { "x-upstream": `${upstream.url}/slow?q=hunter2` } });
    t.after(() => [idle, waiting].forEach(({ request }) => request.destroy()));

    const first = await app().recorded(idle.traceId, "http.pending");
    const routeLine = marked(file, "hang");
    assert.deepEqual([first.route, first.waitingFor, lineOf(first)], ["/orgs/:org/hang", undefined, routeLine]);
    assert.ok(first.waited_ms >= 400 && first.duration_ms === undefined);
    const second = await app().recorded(waiting.traceId, "http.pending");
    const called = `call GET ${new URL(upstream.url).host}/slow`;
    assert.deepEqual([second.waitingFor, lineOf(second)], [called, marked(file, "wait")]);
  });

  test("a hang is pending even if its client gave up before", async () => {
    const { traceId, request } = send("/orgs/acme/hang");
    await once(request, "finish");
    await call("/silent");
    request.destroy();
    assert.equal(lineOf(await app().recorded(traceId, "http.pending")), marked(file, "hang"));
  });

  if (file === "express.js") {
    test("middleware that never calls next is named by its own line", async () => {
      const { traceId, request } = send("/forgotten");
      assert.equal(lineOf(await app().recorded(traceId, "http.pending")), marked(file, "forgotten"));
      request.destroy();
    });

    test("errors of a parameter's callback and of the error handler itself are recorded", async () => {
      const { route, exception } = (await call("/orgs/acme/param/1")).record;
      assert.deepEqual([route, exception?.message], ["/orgs/:org/param/:bad", "No such parameter"]);
      const { traceId, record } = await call("/handler-bug");
      assert.equal(record.exception.message, "First");
      await failureIn(traceId, /undefined/);
    });
  }

  if (file === "hono.js") {
    test("a handler that does not return its answer is named", async () => {
      const { record } = await call("/unreturned");
      assert.deepEqual([record.status, lineOf(record)], [500, marked(file, "unreturned")]);
    });

    test("a request that the app makes to itself leaves the outer one's route and outcome alone", async () => {
      const { text, record } = await call("/inner");
      assert.deepEqual([text, record.route, record.exception], ["500", "/inner", undefined]);
    });
  }
}

for (const runtime of Object.keys(RUNTIMES)) {
  describe(runtime, { concurrency: 4 }, () => {
    let app;
    before(async () => app = await startApp(runtime, "frameworks.js"));
    after(() => app?.stop());
    for (const [name, file] of Object.entries(FILES)) {
      describe(`${name} on ${runtime}`, { concurrency: 1 }, () => frameworkTests(() => app, name, file));
    }
  });
}

test("a Koa middleware that forgets to await next() still leaves the rejection unhandled", async () => {
  const script = `
    import Koa from "koa";
    const app = new Koa().use((ctx, next) => void next()).use(async () => await Promise.reject(new Error("lost")));
    const server = app.listen(0, "127.0.0.1", () => fetch("http://127.0.0.1:" + server.address().port).then(() => process.exit()));`;
  const command = [...RUNTIMES.node24, "--import", "./apps/preload.js", "--input-type=module", "-e", script];
  const { code, stderr } = await run(command, { cwd: import.meta.dirname });
  assert.deepEqual([code, /Error: lost/.test(stderr)], [1, true]);
});
