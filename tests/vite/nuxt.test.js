// Nuxt, whose server runs in a thread beside Vite.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { launchChromium } from "../support/chromium.js";
import { installApp, matching, ON_LOOPBACK, topFrame, until } from "./dev_server.js";

let app, server, browser;
before(async () => {
  // Under CI, Nuxt asks no questions and looks for no update.
  app = await installApp("apps/nuxt", { CI: "1" });
  server = await app.serve("nuxt", "dev", ...ON_LOOPBACK);
  browser = await launchChromium();
  await server.printed(/Nitro server built/, 120_000);
});
after(() => Promise.all([browser?.close(), server?.stop()]));

test("a page is one request with its route, above the page's load, and an error in it has its line", async () => {
  const page = await browser.newPage();
  await page.goto(`${server.url}/orders/1`, { timeout: 90_000 });
  const error = await until(async () => {
    await page.click("#pay").catch(() => {});
    return matching(app.records(), { message: "cannot pay" })[0];
  });
  assert.equal(topFrame(app, error), "app/pages/orders/[id].vue:11");
  const load = await app.record({ name: "load /orders/1" });
  const served = await app.record({ kind: "http.request", spanId: load.parentSpanId });
  const log = await app.record({ kind: "log", parentSpanId: served.spanId });
  assert.equal(log.site, "app/orders.ts:8:11");
  const routes = matching(app.records(), { kind: "http.request" }).map(({ route }) => route);
  assert.deepEqual([...new Set(routes)], ["/orders/:id"]);
  await page.close();
});

test("an error in a page or an endpoint has its route and line, and an answer of 404 is none", async () => {
  const answers = [];
  for (const path of ["/orders/2", "/api/hats", "/orders/none"]) answers.push(await app.request(server, path));
  assert.deepEqual(answers.map((each) => [each.route, each.status, each.exception && topFrame(app, each)]), [
    ["/orders/:id", 500, "app/orders.ts:9"],
    ["/api/:name", 500, "server/api/[name].ts:4"],
    ["/orders/:id", 404, undefined],
  ]);
  // Nuxt takes seconds to draw an error.
  const findings = (await app.findings()).filter(({ type }) => type !== "slow");
  assert.deepEqual(findings.map(({ site }) => site?.replace(/:\d+$/, "")).sort(), [
    "app/orders.ts:9",
    "app/pages/orders/[id].vue:11",
    "server/api/[name].ts:4",
  ]);
});
