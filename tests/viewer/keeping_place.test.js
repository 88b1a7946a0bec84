// The page keeps the reader's place: through live updates, searches and a change of layout. In real Chromium.

import assert from "node:assert/strict";
import { appendFileSync } from "node:fs";
import { after, test } from "node:test";
import { launchChromium } from "../support/chromium.js";
import { exception, job, log, query, request, span, START, threw, toLines, traceOf } from "../support/traffic.js";
import { waitFor } from "../support/waiting.js";
import { logOf, openPage, startViewer } from "./viewer.js";

const browser = await launchChromium();
after(() => browser.close());

const PHONE = { viewport: { width: 390, height: 700 } };
const numbered = (index) =>
  traceOf(request("GET", `/page${index}`), { traceId: `t${index}`, start: START + index * 1000 });
const queries = Array.from({ length: 200 }, (_, index) => query(`Model${index}`, "find"));
const crash = span("price", threw(exception("TypeError", "no price", "cart.ts:1:1")));
const RECORDS = [
  ...traceOf(request("POST", "/pay", { status: 500 }, ...queries, crash), { traceId: "failed" }),
  ...traceOf(job("nightly", { app: "worker" }), { traceId: "job" }),
  ...Array.from({ length: 80 }, (_, index) => numbered(index + 1)).flat(),
];
const url = await startViewer({ after }, ["--from", logOf(RECORDS).dir]);

/** Opens a viewer of its own, with a way to add to its log. */
async function openLive(t, path) {
  const { dir, file } = logOf(RECORDS);
  const page = await openPage(t, browser, await startViewer(t, ["--from", dir]) + path);
  await page.locator(".chart").first().waitFor();
  return { page, write: (records) => appendFileSync(file, toLines(records)) };
}

const rowOf = (page, traceId) => page.locator(`.trace-row[data-trace="${traceId}"]`);
const hasFocus = (locator) => locator.evaluate((element) => element === document.activeElement);
/** Whether the element's middle can be seen, and is not scrolled away or covered. */
const isInView = (locator) =>
  locator.evaluate((element) => {
    const { x, y, width, height } = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
  });

test("a click counts though an update arrives between the press and the release", async (t) => {
  const { page, write } = await openLive(t, "/");
  await page.locator(".finding").first().hover();
  // Pressing only now keeps the press short, however slow the machine.
  await page.route(/api\/overview/, async (route) => {
    const response = await route.fetch();
    await page.mouse.down();
    await route.fulfill({ response });
  }, { times: 1 });
  write(numbered(82));
  await (await page.waitForResponse(/api\/overview/)).finished();
  await page.waitForTimeout(200);
  await page.mouse.up();
  await page.waitForURL(/\/trace\/failed$/);
  await rowOf(page, "t82").waitFor();
});

test("a scrolled list stays still as traces arrive, and starts at the top for other filters", async (t) => {
  const { page, write } = await openLive(t, "/");
  await rowOf(page, "t40").scrollIntoViewIfNeeded();
  const before = await rowOf(page, "t40").boundingBox();
  write([81, 82, 83].flatMap(numbered));
  await rowOf(page, "t83").waitFor();
  assert.ok(Math.abs((await rowOf(page, "t40").boundingBox()).y - before.y) <= 1);

  await page.getByLabel("Search traces").fill("page");
  await rowOf(page, "job").waitFor({ state: "detached" });
  assert.ok(await isInView(rowOf(page, "t83")));
});

test("an open stack stays open as its trace grows", async (t) => {
  const { page, write } = await openLive(t, "/trace/failed");
  await page.getByText("Whole stack").click();
  write(traceOf(log("info", "late"), { traceId: "failed" }));
  await page.getByRole("treeitem", { name: /late/ }).waitFor();
  assert.ok(await page.locator(".exception pre").isVisible());
  assert.ok(await hasFocus(page.getByText("Whole stack")));
});

test("the root cause of a long trace stays in view when the charts arrive after it", async (t) => {
  const page = await openPage(t, browser, "about:blank");
  const cause = page.locator('.span[aria-selected="true"]');
  await page.route(/api\/overview/, (route) => cause.waitFor().then(() => route.continue()));
  await page.goto(`${url}/trace/failed`);
  await page.locator(".chart").first().waitFor();
  await waitFor(() => isInView(cause));
});

test("Enter right after typing goes to the first match, and Escape leaves the search box", async (t) => {
  const page = await openPage(t, browser, url);
  const search = page.getByLabel("Search traces");
  await rowOf(page, "t80").waitFor();
  await search.fill("nightly");
  await page.keyboard.press("Enter");
  await waitFor(() => hasFocus(rowOf(page, "job")));

  for (const key of ["/", "Escape", "Escape"]) await page.keyboard.press(key);
  assert.equal(await search.inputValue(), "");
  assert.equal(await hasFocus(search), false);
});

test("on a phone, closing a trace returns to its row, and the keys reach the lists behind it", async (t) => {
  const page = await openPage(t, browser, url, PHONE);
  await page.locator(".chart").first().waitFor();
  // This trace is a finding's too.
  await rowOf(page, "failed").click();
  await page.getByRole("link", { name: "Close" }).click();
  assert.ok(await hasFocus(rowOf(page, "failed")));
  assert.ok(await isInView(rowOf(page, "failed")));

  await rowOf(page, "t40").click();
  await page.keyboard.press("/");
  assert.ok(await hasFocus(page.getByLabel("Search traces")));
});

test("a service that serves no requests is on offer too", async (t) => {
  const page = await openPage(t, browser, url);
  await page.getByLabel("Service").selectOption("worker");
  await rowOf(page, "t80").waitFor({ state: "detached" });
  await rowOf(page, "job").waitFor();
});
