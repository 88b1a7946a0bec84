// `next dev` with Turbopack and Cache Components, and the config as an object. The tests share one server, in order.

import assert from "node:assert/strict";
import { connect } from "node:net";
import { test } from "node:test";
import { waitFor } from "../support/waiting.js";
import { assertBundledDriverIsTraced, assertFaultIsPlaced, assertOrderIsTraced, assertThrownAt } from "./shop.js";
import { assertAnswerIsPlaced, click, NEXT, ON_LOOPBACK, openShop, QUIET } from "./shop.js";

const shop = await openShop({
  "next.config.mjs": `import { withAgentTelemetry } from "@x/agent-telemetry/next";
    export default withAgentTelemetry({ cacheComponents: true, partialPrefetching: false, ${QUIET} });`,
});
const server = await shop.start([...NEXT, "dev", ...ON_LOOPBACK]);
const starts = () => shop.records().filter(({ kind }) => kind === "process.start").length;
const pageErrors = () => shop.records().filter(({ source, exception }) => source === "browser" && exception);
let page;

/** Moves the file's code down, and waits for that to count as a start. */
async function moveDown(file, edit = (text) => text) {
  const before = starts();
  shop.write(file, edit(shop.read(file)).replace(/^(export )?function /m, "console.assert(true);\n\n\n$&"));
  await waitFor(() => starts() > before);
}

/** A page whose socket is not connected just then misses a save, so `save` is repeated until its wait succeeds. */
const saveUntilSeen = (save) => waitFor(() => save({ timeout: 20_000 }).then(() => true, () => false), 60_000);

test("a request has its route, and its calls, queries and logs under it", async () => {
  const others = await assertOrderIsTraced(shop);
  assert.equal(others.filter(({ message }) => message === "looking up an order").length, 1);
});

test("traceHandler on a route adds no second record", async () => {
  const { request, others } = await shop.request("/api/wrapped", { method: "POST" });
  assert.equal(request.route, "/api/wrapped");
  assert.deepEqual(others.map(({ message }) => message), ["inside the wrapped route"]);
});

test("notFound() and redirect() are no failures", async () => {
  for (const name of ["missing", "moved"]) {
    const { request } = await shop.request(`/items/${name}`);
    assert.deepEqual([request.route, request.error, request.exception], ["/items/[name]", undefined, undefined]);
  }
});

test("a click is above its request, and compiling raises no finding", async () => {
  page = await shop.openPage();
  assert.equal(await page.evaluate("ownClientRan"), true);
  await click(page, "Order");
  const request = await shop.record(({ path }) => path === "/api/orders/7");
  const call = await shop.record(({ spanId }) => spanId === request.parentSpanId);
  assert.match((await shop.record(({ spanId }) => spanId === call.parentSpanId)).name, /^click /);
  const load = await shop.record(({ name }) => name === "load /");
  assert.equal((await shop.record(({ spanId }) => spanId === load.parentSpanId)).route, "/");

  await fetch(`${shop.url}/robots.txt`);
  await fetch(`${shop.url}/_next/static/chunks/pages/404.js`);
  // A page that is left hangs up on its chunks.
  const chunk = await page.locator("script[src*=chunks]").first().getAttribute("src");
  connect(new URL(shop.url).port, "127.0.0.1").resume().end(`GET ${chunk} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n`);
  await waitFor(() => shop.calls.some(({ path }) => path.includes("dist-tags")));
  assert.deepEqual(await shop.findings(), []);
  assert.equal(starts(), 1);
  assert.doesNotMatch(server.stderr, /Date\.now|getRandomValues|agent-telemetry/);
});

test("the app's own wait is not taken for the compiler's", async () => {
  const { request } = await shop.request("/api/orders/slow");
  assert.ok(request.duration_ms >= 1190);
  assert.equal(request.attrs?.phase, undefined);
});

test("a handler's, a proxy's and a driver's errors fail their requests", async () => {
  await assertFaultIsPlaced(shop);
  await server.printed(/own onRequestError saw TypeError/);
  await assertBundledDriverIsTraced(shop);
  const { request } = await shop.request("/gate");
  assert.equal(request.status, 500);
  assertThrownAt(request, shop.lineOf("proxy.js", "fault: proxy"));
});

test("a failure that a handler returns has its line and its text", async () => {
  assert.match((await assertAnswerIsPlaced(shop)).detail, /The shop is shut/);
});

test("a throw behind a 200 is a failure", async () => {
  const { status, request } = await shop.request("/items/broken");
  assert.deepEqual([status, request.status, request.error], [200, 200, "RangeError"]);
  assertThrownAt(request, shop.lineOf("app/items/[name]/page.jsx", "fault: item"));
});

test("an error in the page has its line, also after a hot update", async () => {
  await click(page, "Coupon");
  assertThrownAt(await waitFor(() => pageErrors()[0]), shop.lineOf("app/buttons.jsx", "fault: coupon"));
  // Both buttons are nameless, and a click on the first must not show this error to be gone.
  assert.equal(
    (await shop.record(({ spanId }) => spanId === pageErrors()[0].parentSpanId)).name,
    "click button:nth(2)",
  );

  // Only the new label shows that the page runs the new code. "Fast Refresh done" may be of an earlier compile.
  let label = "Coupon";
  await saveUntilSeen(async (patience) => {
    await moveDown("app/buttons.jsx", (text) => text.replace(`>${label}<`, `>${label += " code"}<`));
    await page.getByText(label).waitFor(patience);
  });
  await click(page, label);
  assertThrownAt(await waitFor(() => pageErrors()[1]), shop.lineOf("app/buttons.jsx", "fault: coupon"));
});

test("after an edit the server has the new lines, and still traces its calls", async () => {
  const isRefresh = (response) => response.url().includes("_rsc");
  await saveUntilSeen((patience) => Promise.all([page.waitForResponse(isRefresh, patience), moveDown("lib/price.js")]));
  await assertFaultIsPlaced(shop);
  await assertOrderIsTraced(shop);
});

test("the error of an action or a navigation is recorded once, though the page throws it again", async () => {
  for (const [text, method, route] of [["Check out", "POST", "/"], ["Broken item", "GET", "/items/[name]"]]) {
    await page.goto(shop.url);
    await page.getByText("Coupon").waitFor();
    const thrownAgain = page.waitForEvent("pageerror");
    await click(page, text);
    await thrownAgain;
    // A later record of the page shows that the error's batch has arrived.
    await page.evaluate((marker) => console.info(marker), text);
    await shop.record(({ message }) => message === text);
    await shop.record((each) =>
      each.method === method && each.route === route && each.sessionId &&
      each.exception
    );
  }
  assert.deepEqual(pageErrors().map(({ error }) => error), ["TypeError", "TypeError"]);
});

test("a file that does not compile is one finding with its line, also in an open page", async () => {
  await page.goto(shop.url);
  await page.getByText("Coupon").waitFor();
  shop.write("lib/price.js", "\nexport function priceOf( {{ hunter2");
  assertThrownAt(await shop.record(({ kind, error }) => kind === "log" && error === "CompileError"), "lib/price.js:2");
  await page.close();
  const { request } = await waitFor(async () => {
    const answer = await shop.request("/api/orders/1");
    return answer.status === 500 && answer;
  });
  assert.equal(request.exception.name, "CompileError");
  assertThrownAt(request, "lib/price.js:2");
  const open = (await shop.findings()).filter(({ state }) => state === "open");
  assert.deepEqual(open.map(({ type }) => type), ["failure"]);
});

test("nothing of Next's own, and no secret, is in the log", () => {
  const records = shop.records();
  const own = records.filter(({ path, operation, message }) =>
    /_next|_telemetry|robots|dist-tags|HMR|Fast Refresh|DevTools|Compiled|⨯/.test(`${path} ${operation} ${message}`)
  );
  assert.deepEqual(own, []);
  assert.deepEqual(records.filter(({ source, message }) => source === "browser" && /home page/.test(message)), []);
  assert.deepEqual([...new Set(records.map(({ app }) => app))], ["shop"]);
  assert.doesNotMatch(JSON.stringify(records), /hunter2/);
});
