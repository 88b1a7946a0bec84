// What the SDK captures by itself.

import assert from "node:assert/strict";
import { test } from "node:test";
import { SPAN_ID, TRACE_ID, TRACEPARENT } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";
import { matching, openSite, serve, useChromium } from "./site.js";

useChromium();

function assertChild(child, parent) {
  assert.deepEqual([child.traceId, child.parentSpanId], [parent.traceId, parent.spanId]);
}

const XHR = `<script>
  globalThis.xhr = (url, prepare) => new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open("post", url);
    request.onloadend = () => resolve(request.status);
    request.send("body");
    prepare?.(request);
  });
</script>`;

test("fetch and XMLHttpRequest are calls, whose ids and visit reach the server", async (t) => {
  const site = await openSite(t, { head: XHR, config: { serviceName: "web", env: "test", serviceVersion: "7" } });
  const sessionId = await site.page.evaluate(async () => {
    await fetch("/status/200?token=abc");
    await xhr("/status/503");
    return sdk.sessionId;
  });
  const [viaFetch, viaXhr] = matching(await site.records(), { kind: "external.call" });
  const common = { service: "127.0.0.1", source: "browser", app: "web", env: "test", version: "7", sessionId };
  assert.partialDeepStrictEqual(viaFetch, { ...common, operation: "GET /status/200", status: "success" });
  assert.partialDeepStrictEqual(viaXhr, {
    ...common,
    operation: "POST /status/503",
    error: "HTTP 503",
    httpStatus: 503,
  });
  for (const call of [viaFetch, viaXhr]) {
    const { headers } = matching(site.requests, { path: call.operation.split(" ")[1] })[0];
    assert.equal(headers.traceparent, `00-${call.traceId}-${call.spanId}-01`);
    assert.equal(headers["x-telemetry-session"], sessionId);
  }
});

test("a request is sent and fails as it would without the SDK", async (t) => {
  const site = await openSite(t, { head: XHR });
  const results = await site.page.evaluate(async () => {
    const text = async (answer) => (await answer).text();
    const request = () => new Request("/echo", { method: "PUT", body: "one", headers: { "x-own": "1" } });
    return [
      await text(fetch(request())),
      await text(fetch(request(), { headers: { "x-other": "2", traceparent: "mine" } })),
      await text(fetch(new URL("/echo", location), Object.create({ method: "POST", body: "two" }))),
      await fetch("/echo", { signal: AbortSignal.abort() }).catch((error) => error.name),
      await fetch("http://").catch((error) => error.name),
      await xhr("/echo", (request) => request.abort()),
    ];
  });
  assert.deepEqual(results, ["PUT one", "PUT one", "POST two", "AbortError", "TypeError", 0]);
  const [first, second] = matching(site.requests, { path: "/echo" }).map(({ headers }) => headers);
  assert.equal(first["x-own"], "1");
  assert.deepEqual([second["x-own"], second["x-other"], second.traceparent], [undefined, "2", "mine"]);
  const calls = matching(await site.records(), { kind: "external.call" });
  assert.deepEqual(calls.map((call) => call.error), [undefined, undefined, undefined, "AbortError", "AbortError"]);
});

test("a third-party origin gets a span but no header, so no preflight", async (t) => {
  const other = await serve(t, () => new Response("ok", { headers: { "access-control-allow-origin": "*" } }));
  const site = await openSite(t, { head: XHR });
  const statuses = await site.page.evaluate(async (url) => [(await fetch(url)).status, await xhr(url)], other.url);
  assert.deepEqual(statuses, [200, 200]);
  assert.deepEqual(other.requests.map(({ method }) => method), ["GET", "POST"]);
  assert.doesNotMatch(JSON.stringify(other.requests), /traceparent|telemetry/);
  assert.equal(
    matching(await site.records(), { port: Number(new URL(other.url).port) })
      .length,
    2,
  );
});

test("the propagation options choose the requests and the headers' names", async (t) => {
  const site = await openSite(t, { config: null });
  await site.page.evaluate(async () => {
    const start = (propagation) => initBrowserSDK({ propagation, replay: { enabled: false } });
    const propagateTo = (url) => url.pathname === "/status/200" || url.missing.property;
    const sdk = start({ propagateTo, headerName: "x-trace", sessionHeaderName: "x-visit" });
    await fetch("/status/200");
    await fetch("/status/201");
    await sdk.shutdown();
    start({ enabled: false });
    await fetch("/status/202");
  });
  const added = site.requests.filter(({ path }) => path.startsWith("/status"))
    .map(({ headers }) => Object.keys(headers).filter((name) => /^x-|trace/.test(name)).sort());
  assert.deepEqual(added, [["x-trace", "x-visit"], [], []]);
});

test("the document's load continues the meta tag, with its phases and resources", async (t) => {
  const head = `<meta name="traceparent" content="${TRACEPARENT}">`;
  const site = await openSite(t, { head, body: '<img src="/status/404?sig=PRIVATE">', path: "/cart?user=PRIVATE" });
  const image = await site.record({ name: "resource /status/404" });
  const load = await site.record({ name: "load /cart" });
  assertChild(load, { traceId: TRACE_ID, spanId: SPAN_ID });
  assert.equal(image.error, "HTTP 404");
  for (const name of ["document request", "document dom", "resource /assets/stdin.js", image.name]) {
    const child = await site.record({ name });
    assertChild(child, load);
    assert.ok(child.duration_ms <= load.duration_ms);
  }
  assert.doesNotMatch(JSON.stringify(await site.records()), /PRIVATE/);
});

test("a click and a submit are the parents of the requests that they start, and of no later one", async (t) => {
  const body = `<form id="order" onsubmit="event.preventDefault(); fetch('/status/202')">
    <input name="id"><button data-testid="send"><b>PRIVATE</b></button></form>
    <button id="two" onclick="fetch('/status/200').then(() => fetch('/status/201'))">Go</button>`;
  const site = await openSite(t, { body });
  await site.page.click("#two");
  const second = await site.record({ operation: "GET /status/201" });
  const click = await site.record({ name: "click button#two" });
  assert.equal(click.parentSpanId, undefined);
  assertChild(await site.record({ operation: "GET /status/200" }), click);
  assertChild(second, click);

  await site.page.click("b");
  const submit = await site.record({ name: "submit form#order" });
  assertChild(submit, await site.record({ name: "click button[send]" }));
  assertChild(await site.record({ operation: "GET /status/202" }), submit);
  assert.notEqual(submit.traceId, click.traceId);

  await site.page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 150)).then(() => fetch("/status/204")));
  assert.notEqual((await site.record({ operation: "GET /status/204" })).traceId, submit.traceId);
  assert.doesNotMatch(JSON.stringify(await site.records()), /PRIVATE/);
});

test("each kind of route change is one span", async (t) => {
  const site = await openSite(t);
  await site.page.evaluate(async () => {
    const next = (type) => new Promise((resolve) => addEventListener(type, resolve, { once: true }));
    history.pushState({}, "", "/a?q=PRIVATE");
    await fetch("/status/200");
    history.replaceState({}, "", "/b");
    history.replaceState({}, "", "/b?typing=1");
    location.hash = "#/c?code=PRIVATE";
    await next("hashchange");
    history.go(-2);
    await next("popstate");
  });
  const records = await site.records();
  const routes = records.filter((record) => record.attrs?.trigger);
  assert.deepEqual(routes.map(({ name, attrs }) => `${attrs.trigger} ${attrs.from} ${name}`), [
    "pushState / navigate /a",
    "replaceState /a navigate /b",
    "hashchange /b navigate /b#/c",
    "popstate /b#/c navigate /",
  ]);
  assertChild(matching(records, { kind: "external.call" })[0], routes[0]);
  assert.doesNotMatch(JSON.stringify(records), /PRIVATE/);
});

test("layout shifts, then the page is left: the five vitals arrive, and the final CLS once", async (t) => {
  const body = `<div id="gap"></div><h1>Title</h1><p style="height: 300px; background: red">Text</p>
    <button onclick="const end = Date.now() + 60; while (Date.now() < end);">Slow</button>`;
  const site = await openSite(t, { body });
  await site.record({ name: "web_vital_fcp_ms" });
  const total = await site.page.evaluate(async () => {
    let sum = 0;
    for (const height of ["100px", "200px"]) {
      sum += await new Promise((resolve) => {
        new PerformanceObserver((list) => resolve(list.getEntries()[0].value))
          .observe({ type: "layout-shift" });
        document.querySelector("#gap").style.height = height;
      });
    }
    globalThis.seen = new Promise((resolve) => new PerformanceObserver(resolve).observe({ type: "first-input" }));
    return sum;
  });
  await site.page.click("button");
  // web-vitals looks at an interaction when the page is next idle, or after a second.
  await site.page.evaluate(async () => {
    await seen;
    await new Promise((resolve) => setTimeout(resolve));
    await new Promise((resolve) => requestIdleCallback(resolve, { timeout: 1000 }));
  });
  await site.leave();

  const vitals = async () => matching(await site.stored(), { kind: "metric" });
  await waitFor(async () => (await vitals()).length >= 5);
  const names = (await vitals()).map(({ name }) => name.slice("web_vital_".length)).sort();
  assert.deepEqual(names, ["cls", "fcp_ms", "inp_ms", "lcp_ms", "ttfb_ms"]);
  const [cls] = matching(await vitals(), { name: "web_vital_cls" });
  assert.ok(total > 0 && Math.abs(cls.value - total) < 0.001, `${cls.value} is not ${total}`);
});

test("leaving the page cancels its open requests, and sends no batch twice", async (t) => {
  const never = new Promise(() => {});
  let batches = 0;
  const intercept = async (request, path) => {
    if (path === "/open") return never;
    if (path !== "/_telemetry" || ++batches > 1) return undefined;
    await request.text();
    return never;
  };
  const site = await openSite(t, { intercept });
  await site.page.evaluate(() => {
    sdk.log("info", "on its way");
    sdk.flush();
    fetch("/open").catch((error) => console.error("Loading failed", error));
  });
  await waitFor(() => batches === 1 && site.requests.some(({ path }) => path === "/open"));
  await site.leave();
  await waitFor(async () => matching(await site.stored(), { level: "error" })[0]);
  const records = await site.stored();
  const failures = records.filter(({ exception }) => exception).map(({ kind, exception }) => [kind, exception.name]);
  assert.deepEqual(failures.sort(), [["external.call", "AbortError"], ["log", "AbortError"]]);
  assert.deepEqual(matching(records, { message: "on its way" }), []);
});

test("uncaught errors have their place, and unhandled rejections their reason", async (t) => {
  const body = `<script>\nfunction explode() { throw new RangeError("Too far"); }</script>
    <button onclick="explode()">Go</button>`;
  const site = await openSite(t, { body, path: "/page?invite=PRIVATE&token=PRIVATE" });
  await site.page.click("button");
  await site.page.evaluate(() => void Promise.reject("No reason"));
  const rejection = await site.record({ message: "No reason" });
  assert.partialDeepStrictEqual(rejection, { level: "error", attrs: { mechanism: "unhandledrejection" } });
  const uncaught = await site.record({ error: "RangeError" });
  assert.partialDeepStrictEqual(uncaught.attrs, { file: `${site.url}/page`, line: 3, column: 28 });
  assert.match(uncaught.exception.stack, /at explode \(.*\/page\?invite=\[redacted\]&token=\[redacted\]:3:28\)/);
  assertChild(uncaught, await site.record({ name: "click button" }));
  assert.equal(site.thrown.length, 2);
});

test("console calls are logs at their level, and are still printed", async (t) => {
  const site = await openSite(t, { body: "<input>" });
  await site.page.evaluate(() => {
    const field = Object.assign(document.querySelector("input"), { frameworkState: { value: "PRIVATE" } });
    console.debug("%cone %s", "color: red", "two", 3);
    console.log("user", { id: 7, password: "PRIVATE", field });
    console.info(new Proxy({}, { ownKeys: () => console.info("from a proxy") ?? [] }));
    console.warn(Symbol("odd"), null);
    console.error("failed:", new TypeError("Bad"));
  });
  const logs = matching(await site.records(), { kind: "log" });
  assert.deepEqual(logs.map(({ level, message }) => `${level} ${message}`), [
    "debug one two 3",
    "info user [object]",
    "info [object]",
    "warn Symbol(odd) null",
    "error failed: TypeError: Bad",
  ]);
  assert.deepEqual(logs[1].attrs.args, [{ id: 7, password: "[redacted]", field: "[HTMLInputElement]" }]);
  assert.equal(logs[4].exception.name, "TypeError");
  const levels = site.printed.filter((line) => !line.includes("from a proxy")).map((line) => line.split(":")[0]);
  assert.deepEqual(levels, ["debug", "log", "info", "warning", "error"]);
});
