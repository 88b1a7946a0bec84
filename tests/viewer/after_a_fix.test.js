// States, code, statements and the before-and-after view; and a trace too large to draw at once. In real Chromium.

import assert from "node:assert/strict";
import { mkdirSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { launchChromium } from "../support/chromium.js";
import { tempDir } from "../support/files.js";
import { query, request, START, toLines, traceOf } from "../support/traffic.js";
import { logOf, openPage, startViewer } from "./viewer.js";

const browser = await launchChromium();
after(() => browser.close());

const CODE = "const rows = await db.query(`<b>${sql}</b>`);";
const CALL = "await reviewsOf(product);";
const STATEMENT = "select * from reviews where product = ?";

test("after a mark, the page says what is gone, untried and new, with code and statements", async (t) => {
  const cwd = tempDir();
  for (const folder of ["logs", "src"]) mkdirSync(join(cwd, folder));
  writeFileSync(join(cwd, "src/shop.js"), `// The shop.\n  ${CODE}\n${CALL}\n`);
  utimesSync(join(cwd, "src/shop.js"), 1, 1);
  const site = "src/shop.js:2:9";
  const products = (count) => {
    const fields = { statement: STATEMENT, site, caller: "src/shop.js:3:7" };
    const queries = Array.from({ length: count }, () => query("reviews", "select", fields));
    return request("GET", "/products", {}, ...queries);
  };
  const broken = (path) => request("GET", path, { status: 500, error: "HTTP 500", site });
  const at = (seconds, plan) =>
    traceOf(plan).map((record) => (
      {
        ...record,
        traceId: `t${seconds}`,
        timestamp: new Date(Date.parse(record.timestamp) + seconds * 1000).toISOString(),
      }
    ));
  const mark = { kind: "mark", traceId: "m", label: "joined", timestamp: new Date(START + 60_000).toISOString() };
  const records = [at(0, products(30)), at(1, broken("/old")), mark, at(90, products(2)), at(91, broken("/new"))];
  writeFileSync(join(cwd, "logs/telemetry.jsonl"), toLines(records.flat()));

  const page = await openPage(t, browser, await startViewer(t, [], { cwd }));
  const comparison = page.getByRole("region", { name: "Before and after" });
  assert.match(await comparison.getByRole("heading").first().textContent(), /the mark "joined"/);
  for (
    const [change, text] of [["new", /GET \/new/], ["untried", /GET \/old/], ["gone", /reviews.*ran 1 time since/]]
  ) {
    assert.match(await comparison.locator(`[data-change="${change}"] a`).textContent(), text);
  }
  assert.match(await comparison.locator("tbody").textContent(), /GET \/products.*queries a request302/);
  const states = await page.locator(".finding").evaluateAll((cards) => cards.map((card) => card.dataset.state));
  assert.deepEqual(states, ["open", "untried", "gone"]);
  assert.equal(await page.locator(".finding code").first().textContent(), CODE);
  assert.deepEqual(await page.locator('.finding[data-state="gone"] code').allTextContents(), [CODE, CALL]);

  await page.locator('.finding[data-state="gone"]').click();
  await page.locator(".span", { hasText: STATEMENT }).first().click();
  await page.locator(".fields").getByText(CODE).waitFor();
  await page.locator(".fields").getByText(CALL).waitFor();
});

test("every span of a huge trace can be reached, though few are drawn", async (t) => {
  const queries = Array.from({ length: 5000 }, (_, i) => query("Item", "find", { attrs: { position: `number ${i}` } }));
  const url = await startViewer(t, ["--from", logOf(traceOf(request("GET", "/all", {}, ...queries))).dir]);
  const page = await openPage(t, browser, `${url}/trace/last`);
  await page.getByRole("button", { name: "Show all" }).click();
  await page.locator(".warning").waitFor({ state: "detached" });
  assert.ok(await page.locator(".span").count() < 500);

  await page.locator(".span").first().click();
  for (const key of ["End", "ArrowUp", "ArrowUp"]) await page.keyboard.press(key);
  await page.locator(".fields").getByText("number 4997").waitFor();

  await page.locator("#waterfall").evaluate((waterfall) => waterfall.scrollTop = 26 * 2500);
  await page.locator(".rows").nth(25).locator(".span").nth(1).click();
  await page.locator(".fields").getByText("number 2500").waitFor();
});
