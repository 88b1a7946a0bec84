// The SDK's manual calls, its queue and its life.

import assert from "node:assert/strict";
import { test } from "node:test";
import { SPAN_ID, TRACE_ID } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";
import { hidePage, matching, openSite, serve, useChromium } from "./site.js";

useChromium();

const logsOf = (records) => matching(records, { kind: "log" });
const droppedIn = (records) => matching(records, { code: "events_dropped" }).reduce((sum, { count }) => sum + count, 0);

/** A site whose load is recorded and sent, and that has no vitals to come. */
async function quietSite(t, options = {}) {
  const site = await openSite(t, { ...options, config: { vitals: { enabled: false }, ...options.config } });
  await site.record({ name: "resource /assets/stdin.js" });
  return site;
}

test("manual calls write their records, with their options", async (t) => {
  const site = await openSite(t);
  await site.page.evaluate(([traceId, spanId]) => {
    const attrs = { items: 3, big: 1n, apiKey: "PRIVATE" };
    attrs.self = attrs;
    sdk.log("warn", "joined", { attrs, traceId, spanId, sessionId: "other", method: "GET", statusCode: 404 });
    attrs.items = 4;
    sdk.metric("cart.total", 42, "EUR", { routeTemplate: "/cart/:id", endpoint: "/cart?id=PRIVATE" });
    sdk.captureException(new TypeError("Bad", { cause: new Error("Root") }), { baggage: { tenant: "acme" } });
    sdk.captureError("Plain", { traceId: "not an id" });
  }, [TRACE_ID, SPAN_ID]);
  assert.partialDeepStrictEqual(await site.record({ message: "joined" }), {
    level: "warn",
    app: "web-app",
    traceId: TRACE_ID,
    parentSpanId: SPAN_ID,
    sessionId: "other",
    attrs: { items: 3, big: "1", apiKey: "[redacted]", method: "GET", statusCode: 404 },
  });
  const attrs = { routeTemplate: "/cart/:id", endpoint: "/cart?id=[redacted]" };
  assert.partialDeepStrictEqual(await site.record({ name: "cart.total" }), { value: 42, unit: "EUR", attrs });
  assert.partialDeepStrictEqual(await site.record({ error: "TypeError" }), {
    exception: { cause: { message: "Root" } },
    attrs: { baggage: { tenant: "acme" } },
  });
  assert.equal((await site.record({ message: "Plain" })).level, "error");
});

test("withSpan returns and throws as its function does, nests, and forwards baggage", async (t) => {
  const site = await openSite(t);
  const results = await site.page.evaluate(async () => {
    const error = new RangeError("No");
    const calls = (code) => async () => {
      await fetch(`/status/${code}?first`);
      await fetch(`/status/${code}?second`);
    };
    await sdk.withSpan("outer", async (span) => {
      span.set({ items: 3 });
      await null;
      await Promise.all([sdk.withSpan("a", calls(201)), sdk.withSpan("b", calls(202))]);
      sdk.log("info", "after");
    }, { baggage: { tenant: "a b" }, traceState: "vendor=1" });
    const rethrown = await sdk.withSpan("fails", () => Promise.reject(error))
      .catch((thrown) => thrown);
    return [sdk.withSpan("sync", () => 42), rethrown === error];
  });
  assert.deepEqual(results, [42, true]);
  const records = await site.records();
  const [outer, a, b, fails] = ["outer", "a", "b", "fails"].map((name) => matching(records, { name })[0]);
  const childrenOf = ({ spanId }) =>
    matching(records, { parentSpanId: spanId }).map((child) => child.name ?? child.operation ?? child.message).sort();
  assert.deepEqual(childrenOf(outer), ["a", "after", "b"]);
  assert.deepEqual(childrenOf(a), ["GET /status/201", "GET /status/201"]);
  assert.deepEqual(childrenOf(b), ["GET /status/202", "GET /status/202"]);
  assert.deepEqual(outer.attrs, { items: 3 });
  assert.deepEqual([fails.status, fails.error], ["error", "RangeError"]);
  assert.notEqual(fails.parentSpanId, outer.spanId);
  const { headers } = matching(site.requests, { path: "/status/201" })[1];
  assert.deepEqual([headers.baggage, headers.tracestate], ["tenant=a%20b", "vendor=1"]);
});

test("a second start doubles nothing, and shutdown undoes every patch", async (t) => {
  const site = await openSite(t, { config: null, body: "<h1>Page</h1>" });
  const results = await site.page.evaluate(async () => {
    const { prototype } = XMLHttpRequest;
    const { set } = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value");
    const patchable = () => [
      ...[fetch, prototype.open, prototype.send, prototype.setRequestHeader, history.pushState, history.replaceState],
      ...[console.log, console.error, Element.prototype.attachShadow, CSSStyleSheet.prototype.insertRule],
      Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value")
        .set === set,
    ];
    const before = patchable();
    const changed = () => patchable().filter((value, index) => value !== before[index]).length;

    // As React's strict mode runs an effect.
    initBrowserSDK().shutdown();
    globalThis.sdk = initBrowserSDK();
    const isSame = initBrowserSDK({ serviceName: "again" }) === sdk;
    await sdk.flushReplay();
    const whileRunning = changed();
    console.log("once");
    await sdk.instrumentFetch()("/status/200");
    globalThis.stop = () => sdk.shutdown().then(changed);
    return [isSame, whileRunning];
  });
  assert.deepEqual(results, [true, 11]);
  await site.record({ name: "web_vital_ttfb_ms" });
  await site.record({ name: "document request" });
  assert.equal(await site.page.evaluate(() => stop()), 0);

  await site.page.evaluate(async () => {
    sdk.log("info", "too late");
    await sdk.instrumentFetch()("/status/200");
  });
  const records = await site.records();
  for (
    const fields of [{ kind: "log" }, { kind: "external.call" }, { name: "load /" }, { name: "web_vital_ttfb_ms" }]
  ) {
    assert.equal(matching(records, fields).length, 1, JSON.stringify(fields));
  }
  assert.equal((await site.replay()).filter(({ type }) => type === 2).length, 1);
});

test("switches turn captures off, and instrumentFetch gives a traced fetch", async (t) => {
  const config = { instrumentGlobalFetch: false, captureConsole: false, debug: true, validateSemanticMetrics: true };
  const site = await quietSite(t, { config });
  await site.page.evaluate(async () => {
    await fetch("/status/200");
    await sdk.instrumentFetch()("/status/201");
    console.log("not captured");
    sdk.metric("render_ms", 3, "s");
    sdk.metric("render_ms", 3, "ms");
  });
  const records = (await site.records()).filter(({ kind }) => kind !== "span");
  assert.deepEqual(records.map((record) => record.operation ?? record.name), [
    "GET /status/201",
    "render_ms",
    "render_ms",
  ]);
  assert.equal(site.printed.filter((line) => line.includes('metric "render_ms"')).length, 1);
  assert.ok(!site.requests.some(({ path }) => path.includes("recorder")));
});

test("records are sent in batches by the timer, and the SDK's own traffic is not traced", async (t) => {
  const site = await quietSite(t, { config: { flushIntervalMs: 20, apiKey: "k" }, ingest: { apiKey: "k" } });
  const posts = () => matching(site.requests, { path: "/_telemetry" });
  const before = posts().length;
  await site.page.evaluate(() => [1, 2, 3].forEach((n) => sdk.log("info", `${n}`)));
  await waitFor(async () => logsOf(await site.stored()).length === 3);
  assert.equal(posts().length, before + 1);
  await site.page.evaluate(() => fetch("/_telemetry"));
  assert.doesNotMatch(JSON.stringify(await site.records()), /_telemetry/);
  assert.ok(posts().every(({ headers }) => !headers.traceparent));
});

test("while the ingest is away the page works, the newest records wait, and the rest is counted", async (t) => {
  let status;
  const intercept = (_request, path) => status && path === "/_telemetry" && new Response("", { status });
  const site = await quietSite(t, { config: { maxQueueSize: 20 }, intercept });
  status = 503;
  await site.page.evaluate(async () => {
    for (let n = 0; n < 100; n++) {
      sdk.log("info", `${n}`);
      if (n % 25 === 0) await sdk.flush();
    }
  });
  status = undefined;
  const records = await site.records();
  assert.deepEqual(logsOf(records).map(({ message }) => +message), Array.from({ length: 20 }, (_, n) => 80 + n));
  assert.equal(droppedIn(records), 80);

  status = 401;
  await site.page.evaluate(() => sdk.log("info", "refused") ?? sdk.flush());
  status = undefined;
  assert.equal(logsOf(await site.records()).length, 20);
  assert.equal(droppedIn(await site.records()), 81);
  assert.deepEqual(site.thrown, []);
});

test("an ingest that never answers is given up", async (t) => {
  const intercept = (_request, path) => path === "/_telemetry" && new Promise(() => {});
  const site = await openSite(t, { config: { requestTimeoutMs: 50, debug: true }, intercept });
  await site.page.evaluate(() => sdk.log("info", "lost") ?? sdk.shutdown());
  assert.match(site.printed.join(), /did not answer: TimeoutError/);
});

function queue200Kb(page) {
  return page.evaluate(() => {
    for (let n = 0; n < 200; n++) {
      sdk.log(n < 195 ? "info" : "error", "é".repeat(400));
    }
  });
}

test("200 KB queued when the page is left: errors go first, and what can't be sent is counted", async (t) => {
  const site = await quietSite(t);
  await queue200Kb(site.page);
  await site.leave();
  const records = await waitFor(async () => {
    const stored = await site.stored();
    return logsOf(stored).length + droppedIn(stored) === 200 && stored;
  });
  assert.equal(matching(records, { level: "error" }).length, 5);
  assert.ok(logsOf(records).length > 40 && droppedIn(records) > 100);
});

test("200 KB queued when the page is only hidden: errors go first, and the rest follows", async (t) => {
  const site = await quietSite(t);
  await queue200Kb(site.page);
  await hidePage(site.page);
  await waitFor(async () => logsOf(await site.stored()).length === 200);
  assert.deepEqual(logsOf(await site.stored()).slice(0, 5).map(({ level }) => level), Array(5).fill("error"));
});

test("the visit's id lasts across page loads, and an ingest on another origin works", async (t) => {
  const other = await openSite(t, { config: null, ingest: { allowedOrigins: ["*"] } });
  const site = await openSite(t, {
    config: { endpoint: `${other.url}/_telemetry`, replay: { sessionStorageKey: "k" } },
  });
  const first = await site.page.evaluate(() => sdk.sessionId);
  await site.page.reload();
  assert.deepEqual(await site.page.evaluate(() => [sdk.sessionId, sessionStorage.k]), [first, first]);
  await site.page.evaluate(() => sdk.log("info", "across") ?? sdk.flush());
  assert.equal(matching(await other.stored(), { message: "across" })[0].sessionId, first);
  assert.equal(matching(other.requests, { method: "OPTIONS" }).length, 0);
});

test("with otlp, redacted traces, logs and metrics go straight to the collector", async (t) => {
  const bodies = {};
  const headers = { "access-control-allow-origin": "*", "access-control-allow-headers": "content-type, x-team" };
  const collector = await serve(t, async (request, path) => {
    if (request.method === "POST") {
      bodies[path] = (bodies[path] ?? "") + await request.text();
    }
    return new Response("{}", { headers });
  });
  const otlp = { endpoint: `${collector.url}/`, headers: { "x-team": "web" } };
  const site = await openSite(t, { config: { otlp, serviceName: "shop-web", replay: {} } });
  await site.page.evaluate(async () => {
    await fetch("/status/200");
    sdk.log("info", "sent Bearer PRIVATE123", { attrs: { password: "PRIVATE" } });
    sdk.metric("cart.total", 42);
    await sdk.flush();
  });
  assert.match(bodies["/v1/traces"], /"service.name","value":{"stringValue":"shop-web"}.*\/status\/200/);
  assert.match(bodies["/v1/logs"], /sent Bearer \[redacted\]/);
  assert.match(bodies["/v1/metrics"], /"cart.total"/);
  assert.doesNotMatch(JSON.stringify(bodies), /PRIVATE|POST \/v1/);
  assert.equal(matching(collector.requests, { method: "POST" })[0].headers["x-team"], "web");
  assert.equal(matching(site.requests, { path: "/_telemetry" }).length, 0);
});

test("the helpers continue the meta tag, and add their header on the page's own origin only", async (t) => {
  const other = await serve(t, () => new Response("", { headers: { "access-control-allow-origin": "*" } }));
  const site = await openSite(t, { config: null, head: `<meta name="tp" content="00-${TRACE_ID}-${SPAN_ID}-00">` });
  const after = await site.page.evaluate(async (otherUrl) => {
    const trace = createBrowserTraceContext({ metaName: "tp" });
    globalThis.fetch = createBrowserTracedFetch({ trace });
    await fetch("/status/200");
    await fetch(otherUrl);
    return trace.getTraceparent();
  }, other.url);
  assert.match(after, new RegExp(`^00-${TRACE_ID}-(?!${SPAN_ID})\\w{16}-00$`));
  assert.equal(matching(site.requests, { path: "/status/200" })[0].headers.traceparent, after);
  assert.deepEqual(other.requests.map(({ method, headers }) => [method, headers.traceparent]), [["GET", undefined]]);
});

test("each unknown option is named once in the console, which is no record, and the SDK runs", async (t) => {
  const config = { appId: "shop", replay: { enabled: false, maskClass: "hush" } };
  const site = await quietSite(t, { config });
  await site.page.evaluate(async (config) => {
    await sdk.shutdown();
    globalThis.sdk = initBrowserSDK(config);
    sdk.log("info", "running");
  }, config);
  assert.deepEqual(logsOf(await site.records()).map(({ message }) => message), ["running"]);
  assert.equal(site.printed.length, 2);
  assert.match(site.printed[0], /^warning: agent-telemetry: the option "appId" is unknown.*"serviceName"/);
  assert.match(site.printed[1], /"replay\.maskClass" is unknown.*maskTextClass/);
});
