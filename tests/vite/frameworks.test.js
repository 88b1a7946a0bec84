// Servers that run inside Vite. Each app has the same routes and the same faults.

import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { launchChromium } from "../support/chromium.js";
import { BINARIES } from "../support/runtimes.js";
import { installApp, matching, ON_LOOPBACK, topFrame, until } from "./dev_server.js";

const FRAMEWORKS = [{
  folder: "sveltekit",
  command: ["vite", "dev"],
  orders: "src/lib/orders.ts",
  routes: ["/orders/[id]", "/api/[name]"],
  endpointLine: "src/routes/api/[name]/+server.ts:4",
  pageLine: "src/routes/(shop)/orders/[id]/+page.svelte:9",
}, {
  folder: "react-router",
  command: ["react-router", "dev"],
  orders: "app/orders.ts",
  routes: ["/orders/:id", "/api/:name"],
  endpointLine: "app/routes/api.ts:4",
  pageLine: "app/routes/order.tsx:11",
}];

let browser;
before(async () => browser = await launchChromium());
after(() => browser.close());

for (const { folder, command, orders, routes, endpointLine, pageLine } of FRAMEWORKS) {
  describe(folder, () => {
    let app, server, page;
    const get = (path) => app.request(server, path);
    before(async () => {
      app = await installApp(`apps/${folder}`);
      server = await app.serve(...command, ...ON_LOOPBACK);
      page = await browser.newPage();
    });
    after(() => server.stop());

    test("a page is one request with its route, above the page's load, and modules and files are none", async () => {
      await page.goto(`${server.url}/orders/1`);
      await page.waitForSelector("#pay", { timeout: 90_000 });
      await (await fetch(`${server.url}/robots.txt`)).text();
      const load = await app.record({ name: "load /orders/1" });
      const served = await app.record({ kind: "http.request", spanId: load.parentSpanId });
      assert.deepEqual([served.route, served.status], [routes[0], 200]);
      const requests = matching(app.records(), { kind: "http.request" });
      assert.deepEqual([...new Set(requests.map(({ route }) => route))], [routes[0]]);
      const logs = matching(app.records(), { kind: "log" }).map(({ message, site }) => `${message} ${site}`);
      assert.deepEqual([...new Set(logs)], [`looking up an order ${orders}:8:11`]);
    });

    test("an answer of 404 is no failure, and nor is compiling", async () => {
      const refused = await get("/orders/none");
      assert.deepEqual([refused.route, refused.status, refused.exception], [routes[0], 404, undefined]);
      assert.deepEqual(await app.findings(), []);
    });

    test("an error in the page has its line", async () => {
      const error = await until(async () => {
        // Vite may reload the page once, when it has bundled the dependencies.
        await page.click("#pay").catch(() => {});
        return matching(app.records(), { message: "cannot pay" })[0];
      });
      assert.equal(topFrame(app, error), pageLine);
    });

    test("an error in a loader or an endpoint has its route and line", async () => {
      const [loader, endpoint] = [await get("/orders/2"), await get("/api/hats")];
      assert.deepEqual([loader.route, loader.status, topFrame(app, loader)], [routes[0], 500, `${orders}:9`]);
      assert.deepEqual([endpoint.route, endpoint.status, topFrame(app, endpoint)], [routes[1], 500, endpointLine]);
    });

    test("a navigation whose data fails is a failure under the click, and the same finding", async () => {
      await page.click("#next");
      const click = await app.record({ name: "click a#next" });
      const failed = await app.record({ kind: "http.request", traceId: click.traceId }, ({ route }) => route);
      assert.deepEqual([failed.route, topFrame(app, failed)], [routes[0], `${orders}:9`]);
      assert.ok(failed.error);
      await page.close();
      const sites = (await app.findings()).map(({ site }) => site?.replace(/:\d+$/, ""));
      assert.deepEqual(sites.sort(), [`${orders}:9`, endpointLine, pageLine].sort());
    });

    test("a failure that an endpoint returns has its line and its text", async () => {
      const { site, detail } = await get("/api/shut");
      assert.deepEqual([site, detail], [endpointLine.replace(/4$/, "5:10"), "The shop is shut"]);
    });

    test("after an edit the line is the new one, and a compile failure is one finding", async () => {
      app.edit(orders, "interface Order {", "// One more line.\ninterface Order {");
      await until(async () => topFrame(app, await get("/orders/2")) === `${orders}:10`);
      app.edit(orders, "return orders", "return return orders");
      await until(async () => (await get("/orders/1")).exception?.name === "CompileError");
      const open = (await app.findings()).filter(({ state }) => state === "open");
      assert.deepEqual(open.map(({ site }) => site), [`${orders}:10:10`]);
      app.edit(orders, "return return", "return");
      await until(async () => (await get("/orders/1")).status === 200);
    });

    if (folder === "sveltekit") {
      test("an error that the page's own hook hides is recorded", async (t) => {
        const page = await browser.newPage();
        t.after(() => page.close());
        await page.goto(`${server.url}/hidden`);
        assert.equal(topFrame(app, await app.record({ message: "hidden" })), "src/routes/hidden/+page.ts:4");
      });
    }

    test("without the plugin, run --auto traces the server and names the line that adds the page", async () => {
      await server.stop();
      app.edit("vite.config.js", ", agentTelemetry()", "");
      const before = app.records().length;
      server = await app.serve("agent-telemetry", "run", "--auto", "--", ...command, ...ON_LOOPBACK);
      await (await fetch(`${server.url}/@vite/client`)).text();
      const failed = await get("/orders/2");
      assert.deepEqual([failed.route, topFrame(app, failed)], [routes[0], `${orders}:10`]);
      assert.deepEqual(app.records().slice(before).map(({ kind }) => kind), ["process.start", "log", "http.request"]);
      assert.match(server.stderr, /add agentTelemetry\(\) to "plugins" in vite\.config\.js:\n.*agent-telemetry\/vite/);
    });
  });
}

for (const [runtime, command] of Object.entries({ node: [BINARIES.node24], deno: [BINARIES.deno, "run", "-A"] })) {
  test(`${runtime}: a hand-written server's frames are mapped once, though it has Vite map them too`, async (t) => {
    const app = await installApp("apps/ssr");
    const server = await app.serve("agent-telemetry", "run", "--auto", "--", ...command, "server.js");
    t.after(() => server.stop());
    const failed = await app.request(server, "/2");
    assert.equal(topFrame(app, failed), "src/orders.ts:9");
    assert.equal(topFrame(app, await app.record({ level: "error" })), "src/orders.ts:9");
    assert.equal((await app.record({ level: "warn" })).site, "src/orders.ts:8:11");
    if (runtime === "node") await server.printed(/orders\.ts:9:/);
  });
}
