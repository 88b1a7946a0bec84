// A React app with the plugin, and its API in another process, all under `run --auto`.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { launchChromium } from "../support/chromium.js";
import { save } from "../support/files.js";
import { freePort } from "../support/servers.js";
import { flush, installApp, matching, ON_LOOPBACK, topFrame, until } from "./dev_server.js";

let app, server, browser, page;

async function open(path = "/") {
  await page.goto(server.url + path);
  await page.waitForSelector("#price");
}

/** Waits until the page runs this version. A save is missed by a page that has not connected yet, so it is repeated. */
function hotUpdate(file, version) {
  const hasArrived = () =>
    page.waitForFunction((version) => globalThis.version === version, version, { timeout: 5000 });
  return until(() => hasArrived().catch(() => app.edit(file, version, version)));
}

const startsOf = (name) => matching(app.records(), { kind: "process.start", app: name });
const isCompileFailure = ({ attrs }) => attrs?.phase === "compile";

async function startServers() {
  const both = `(cd api && exec node server.js) & exec vite ${ON_LOOPBACK.join(" ")}`;
  server = await app.serve("agent-telemetry", "run", "--auto", "--", "sh", "-c", both);
  await server.printed(/The API listens/);
}

before(async () => {
  const [API_URL, DOWN_URL] = [await freePort(), await freePort()].map((port) => `http://127.0.0.1:${port}`);
  app = await installApp("apps/spa", { API_URL, DOWN_URL });
  await startServers();
  browser = await launchChromium();
  page = await browser.newPage();
  await open("/cart?coupon=PRIVATE");
});
after(() => Promise.all([browser?.close(), server?.stop()]));

test("a healthy page's load leaves no trace of Vite's own work, and no finding", async () => {
  await page.waitForFunction(() => performance.getEntriesByName("first-contentful-paint").length > 0);
  await flush(page);
  const load = await app.record({ name: "load /cart" });
  assert.deepEqual([load.app, load.version, load.source], ["shop-web", "v7", "browser"]);
  const isNoise = ({ kind, name }) => /^(log|http\.|external)/.test(kind) || /^resource \/(src|@|node_)/.test(name);
  assert.deepEqual(app.records().filter((record) => record.app === "shop-web" && isNoise(record)), []);
  assert.equal(startsOf("shop-web").length, 1);
  assert.deepEqual(await app.findings(), []);
  assert.doesNotMatch(server.stderr, /agentTelemetry\(\)/);
});

test("a click, its call through the proxy and the API's query are one trace, with each step once", async () => {
  await Promise.all([page.waitForResponse(/orders/), page.click("#order")]);
  const { traceId } = await app.record({ kind: "http.request", path: "/api/orders/7" });
  await until(() => flush(page).then(() => matching(app.records(), { traceId }).length >= 4));
  const trace = matching(app.records(), { traceId });
  const [click, call, request, query] = ["span", "external.call", "http.request", "db.query"]
    .map((kind) => matching(trace, { kind })[0]);
  assert.equal(trace.length, 4);
  assert.deepEqual([click.name, request.app], ["click button#order", "shop-api"]);
  assert.deepEqual([call, request, query].map((each) => each.parentSpanId), [
    click.spanId,
    call.spanId,
    request.spanId,
  ]);
});

test("the proxy is in the log only when the API is down", async () => {
  await Promise.all([page.waitForResponse(/fail/), page.click("#fail")]);
  await page.click("#down");
  const down = await app.record({ kind: "http.request", path: "/down" });
  assert.deepEqual([down.status, down.exception.code], [502, "ECONNREFUSED"]);
  await app.record({ kind: "http.request", path: "/api/fail" });
  assert.deepEqual(matching(app.records(), { path: "/api/fail" }).map((record) => record.app), ["shop-api"]);
});

test("each kind of error has the line of its source", async () => {
  for (const id of ["price", "string", "reject", "inline", "legacy", "render"]) await page.click(`#${id}`);
  await until(() => flush(page).then(() => matching(app.records(), { message: "cannot render" })[0]));
  const frameOf = async (fields) => topFrame(app, await app.record({ level: "error", ...fields }));
  assert.equal(await frameOf({ error: "TypeError" }), "src/price.ts:8");
  assert.equal(await frameOf({ message: "rejected" }), "src/App.tsx:12");
  assert.equal(await frameOf({ message: "cannot render" }), "src/App.tsx:7");
  assert.equal(await frameOf({ message: "inline script" }), "index.html:13");
  assert.equal(await frameOf({ message: "public script" }), "public/legacy.js:2");
  const { exception } = await app.record({ message: "rejected" });
  assert.equal(topFrame(app, { exception: exception.cause }), "src/App.tsx:12");
  const { attrs } = await app.record({ message: "a thrown string" });
  assert.deepEqual([attrs.file, attrs.line], [`${app.dir}/src/price.ts`, 12]);
  assert.equal(matching(app.records(), { error: "TypeError" }).length, 1);
  assert.doesNotMatch(JSON.stringify(app.records()), /PRIVATE/);
  assert.match(await app.succeed("agent-telemetry", "summary"), /src\/price\.ts:8:/);
});

test("a frame is mapped to the source as it was when its code ran, whatever is edited before delivery", async () => {
  await open();
  const startsBefore = startsOf("shop-web").length;
  const keepFunction = () =>
    page.evaluate(async () => {
      const [url] = performance.getEntriesByType("resource").map(({ name }) => name).filter((name) =>
        /price/.test(name)
      ).slice(-1);
      (globalThis.kept ??= []).push((await import(url)).priceOf);
    });
  await keepFunction();
  await page.click("#price");
  for (const version of ["second", "third"]) {
    app.edit(
      "src/price.ts",
      "// The types",
      `type ${version} = {\n};\nglobalThis.version = "${version}";\n// The types`,
    );
    await hotUpdate("src/price.ts", version);
    await keepFunction();
  }
  // Code from before a hot update lives on in timers and listeners.
  await page.evaluate(() => kept.forEach((priceOf) => setTimeout(priceOf, 0, {})));
  await until(() => flush(page).then(() => matching(app.records(), { error: "TypeError" }).length >= 5));
  const frames = matching(app.records(), { error: "TypeError" }).slice(1).map((record) => topFrame(app, record));
  assert.deepEqual(frames, [8, 8, 11, 14].map((line) => `src/price.ts:${line}`));
  assert.ok(startsOf("shop-web").length >= startsBefore + 2);
  assert.equal(startsOf("shop-api").length, 1);
});

test("a hot update is a boundary, after which a mended error is gone", async () => {
  const stateOf = async () => (await app.findings()).find(({ site }) => site?.startsWith("src/App.tsx:12:")).state;
  await page.click("#reject");
  await until(() => flush(page).then(stateOf).then((state) => state === "open"));
  const fault = 'throw new Error("rejected", { cause: new SyntaxError("its cause") });\n}\n';
  app.edit("src/App.tsx", fault, '\n}\nglobalThis.version = "mended";');
  await hotUpdate("src/App.tsx", "mended");
  assert.equal(await stateOf(), "untried");
  await page.click("#reject");
  await until(() => flush(page).then(stateOf).then((state) => state === "gone"));
});

test("a file that does not compile is one finding with its line, until it does, also with no page open", async () => {
  const compileFindings = async () =>
    (await app.findings()).filter((each) => JSON.stringify(each).includes("CompileError"));
  const statesOf = async () =>
    (await compileFindings()).map(({ site, state }) => `${site.replace(/:\d+$/, "")} ${state}`).sort();
  const errorsBefore = matching(app.records(), { level: "error" }).length;
  app.edit("src/App.tsx", "const actions = {", "const actions = = {");
  const failure = await app.record({ level: "error" }, isCompileFailure);
  assert.deepEqual([failure.site, failure.message], ["src/App.tsx:17:19", "Unexpected token"]);
  await page.reload();
  await page.waitForSelector("vite-error-overlay");
  await flush(page);
  await page.goto("about:blank");
  assert.ok(matching(app.records(), { level: "error" }).slice(errorsBefore).every(isCompileFailure));
  assert.deepEqual(await statesOf(), ["src/App.tsx:17 open"]);

  app.edit("src/style.css", "h1 {", '@import "./gone.css";\nh1 {');
  app.edit("src/main.tsx", 'import "./style.css";', 'import "./style.css";\nimport "./missing.ts";');
  const allOpen = ["src/App.tsx:17 open", "src/main.tsx:4 open", "src/style.css:1 open"];
  await until(async () => String(await statesOf()) === String(allOpen));

  // A restart mends nothing.
  await server.stop();
  const failures = app.records().filter(isCompileFailure).length;
  await startServers();
  await until(() => app.records().filter(isCompileFailure).length >= failures + 3);
  assert.deepEqual(await statesOf(), allOpen);

  app.edit("src/App.tsx", "= = {", "= {");
  app.edit("src/style.css", '@import "./gone.css";', "");
  save(join(app.dir, "src/missing.ts"), "export {};");
  await until(async () => String(await statesOf()) === String(allOpen).replaceAll("open", "gone"));
});

test("the ingest takes no other site's records, and a forged frame leads to no file", async () => {
  const stack = `Error: forged\n    at f (${server.url}/@fs${app.dir}/vite.config.js:3:1)\n    at g (/etc/a.js:1:1)`;
  const event = { kind: "log", traceId: "a".repeat(32), level: "info", message: "forged", exception: { stack } };
  const send = (origin) =>
    fetch(`${server.url}/_telemetry`, {
      method: "POST",
      headers: { origin },
      body: JSON.stringify({ app: "shop-web", events: [event] }),
    });
  assert.equal((await send("https://elsewhere.test")).status, 403);
  // A server such as Rails renders the page, and Vite serves its modules.
  assert.equal((await send("http://localhost:3000")).status, 200);
  assert.equal((await app.record({ message: "forged" })).exception.stack, stack);
});

test("an app that starts the SDK itself keeps its own options, and its lines are still mapped", async () => {
  app.edit("src/App.tsx", ">Shop<", ' className="hush">PRIVATE<');
  const start = 'initBrowserSDK({ serviceName: "own-name", replay: { maskTextClass: "hush" } });';
  save(
    join(app.dir, "src/missing.ts"),
    `import { initBrowserSDK } from "@x/agent-telemetry/browser/sdk";\n${start}`,
  );
  await open();
  const error = await until(async () => {
    // Vite reloads the page once it has bundled the new dependency.
    await page.click("#render", { timeout: 1000 }).catch(() => {});
    await flush(page).catch(() => {});
    return matching(app.records(), { app: "own-name", message: "cannot render" })[0];
  });
  assert.deepEqual([topFrame(app, error), error.version], ["src/App.tsx:7", "v7"]);
  assert.ok(startsOf("own-name").length > 0);
  await page.evaluate(() => globalThis[Symbol.for("agent-telemetry")].page.sdk.flushReplay());
  const replay = readFileSync(join(app.dir, "logs/replay", `${error.sessionId}.jsonl`), "utf8");
  assert.match(replay, /"class":"hush".*"\*{7}"/);
  assert.doesNotMatch(replay, /PRIVATE/);
});

test("no load has reported the dev server's speed as a vital", () => {
  assert.deepEqual(app.records().filter(({ name }) => /^web_vital_(ttfb|fcp|lcp)/.test(name)), []);
});
