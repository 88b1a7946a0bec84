// Replays, in real Chromium.

import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { after, test } from "node:test";
import fc from "fast-check";
import { startShop } from "../../examples/browser/shop.js";
import { readReplay } from "../../src/viewer/replay_files.ts";
import { replayViewOf } from "../../src/viewer/replay_view.ts";
import { launchChromium } from "../support/chromium.js";
import { tempDir } from "../support/files.js";
import { request, START, toLines, traceOf } from "../support/traffic.js";
import { waitFor } from "../support/waiting.js";
import { copiedBy, logOf, openPage, recordedPage, startViewer } from "./viewer.js";

const browser = await launchChromium();
after(() => browser.close());

const SESSION = "5e".repeat(16);
const TRACE = "7a".repeat(16);

let lastId = 0;
const text = (textContent, id = ++lastId) => ({ type: 3, id, textContent });
const element = (tagName, attributes, ...childNodes) => ({ type: 2, id: ++lastId, tagName, attributes, childNodes });
const tagged = (at, tag, payload) => ({ type: 5, timestamp: START + at, data: { tag, payload } });
const change = (at, changes) => (
  { type: 3, timestamp: START + at, data: { source: 0, adds: [], removes: [], texts: [], attributes: [], ...changes } }
);

function pageLoad(at, head, body) {
  const html = element("html", {}, element("head", {}, ...head), element("body", {}, ...body));
  const node = { type: 0, id: ++lastId, childNodes: [html] };
  return [
    { type: 4, timestamp: START + at, data: { href: "https://shop.example/", width: 800, height: 600 } },
    { type: 2, timestamp: START + at + 1, data: { node, initialOffset: { left: 0, top: 0 } } },
  ];
}

/** Opens the replay of a failed trace, whose visit's file holds `lines`. */
async function openReplay(t, lines) {
  const { dir } = logOf(traceOf(request("POST", "/pay", { status: 500, sessionId: SESSION }), { traceId: TRACE }));
  mkdirSync(join(dir, "replay"));
  writeFileSync(join(dir, "replay", `${SESSION}.jsonl`), lines);
  return openPage(t, browser, `${await startViewer(t, ["--from", dir])}/trace/${TRACE}/replay`);
}

test("a click that fails on the server is played back from its finding", async (t) => {
  const logDir = tempDir();
  const shop = await startShop({ logDir });
  t.after(shop.close);
  const visit = await openPage(t, browser, shop.url);
  const file = join(logDir, "replay", `${await visit.evaluate(() => telemetry.sessionId)}.jsonl`);
  const stored = (words) =>
    waitFor(async () => {
      await visit.evaluate(() => Promise.all([telemetry.flush(), telemetry.flushReplay()]));
      return existsSync(file) && readFileSync(file, "utf8").includes(words);
    }, 30_000);
  await stored("Your cart");
  await visit.click("#buy");
  await stored("Something went wrong");
  await shop.telemetry.flush();

  const page = await openPage(t, browser, await startViewer(t, ["--from", logDir]));
  await page.locator(".finding", { hasText: "examples/browser/shop.js" }).click();
  await page.getByRole("treeitem", { name: /click button#buy/ }).waitFor();
  await page.getByRole("link", { name: "Replay" }).click();
  await recordedPage(page).getByText("Your cart").waitFor();
  const failure = page.locator('.happening[aria-current="true"]:not(.ahead)', { hasText: "/api/checkout" });
  assert.match(await failure.locator(".tag").textContent(), /^500 /);
  assert.equal(
    await copiedBy(page, failure.getByRole("button", { name: "Copy as curl" })),
    `curl -X POST '${shop.url}/api/checkout' -H 'content-type: <value>' --data-raw '<body>'`,
  );

  await page.locator(".jump").first().click();
  await recordedPage(page).getByText("Something went wrong").waitFor({ state: "detached" });
  await page.getByRole("button", { name: "Play" }).click();
  await recordedPage(page).getByText("Something went wrong").waitFor();
});

test("a replay opens at the failure of its trace, across page loads, late chunks and a torn line", async (t) => {
  const call = { traceId: TRACE, method: "GET", url: "https://shop.example/cart", duration_ms: 5 };
  const say = (at, value) => change(at, { texts: [{ id: 9000, value }] });
  const events = [
    say(90_000, "much later"),
    ...pageLoad(0, [], [text("first page")]),
    tagged(1000, "network", { ...call, traceId: "other", spanId: "a", status: 503 }),
    ...pageLoad(20_000, [], [text("second page", 9000)]),
    tagged(30_000, "network", { ...call, spanId: "b", status: 200 }),
    say(50_000, "paying"),
    tagged(65_000, "network-error", { ...call, spanId: "c", method: "POST", error: "TypeError" }),
  ];
  const page = await openReplay(t, `${toLines(events)}{"type":3,"timest`);
  await recordedPage(page).getByText("paying").waitFor();
  assert.equal(await page.locator(".controls .number").textContent(), "1:05.2 / 1:30.0");
  assert.deepEqual(await page.locator(".happening .tag").allTextContents(), ["503 5ms", "200 5ms", "TypeError 5ms"]);

  await page.locator(".jump").first().click();
  await recordedPage(page).getByText("first page").waitFor();
  await page.getByLabel("Position").press("End");
  await recordedPage(page).getByText("much later").waitFor();
  await page.getByLabel("Position").press("Home");
  await recordedPage(page).getByText("first page").waitFor();
  await page.keyboard.press("r");
  await page.getByRole("treeitem").waitFor();
  assert.equal(await page.locator("iframe").count(), 0);
});

test("a recorded page keeps its looks, but runs no script and reaches no server", async (t) => {
  let connections = 0;
  const server = createServer((socket) => {
    connections++;
    socket.destroy();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  const url = `http://127.0.0.1:${server.address().port}/`;
  const script = "top.ran = true";
  const pixel = "data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==";

  const [link, frame] = [element("link", { href: url }), element("iframe", {})];
  const css = `@import "${url}"; @font-face { font-family: f; src: url(${url}) } body { background: url(${url}) }`;
  const head = [
    ...["stylesheet", "preconnect", "prefetch", "icon"].map((rel) => element("link", { REL: rel, href: url })),
    element("meta", { "http-equiv": "refresh", content: `0;url=${url}` }),
    element("style", { _cssText: `${css} h1 { font-family: f; color: rgb(1, 2, 3) }` }),
    link,
  ];
  const body = [
    element("h1", {}, text("recording", 9000)),
    element("img", { id: "inline", src: pixel, onload: script }),
    element("img", { src: url, srcset: `${url} 2x`, onerror: script }),
    element("script", {}, text(script)),
    element("SCRIPT", { src: url }),
    element("iframe", { src: url }),
    element("iframe", { srcdoc: `<link rel=preconnect href=${url}><script>${script}</script>` }),
    element("object", { data: url }),
    element("embed", { src: url }),
    element("video", { src: url, poster: url, autoplay: "" }),
    frame,
  ];
  const font = { source: 10, family: "g", fontSource: `url(${url})`, buffer: false };
  const attributes = [{ id: link.id, attributes: { rel: "preconnect" } }, { id: frame.id, attributes: { src: url } }];
  const page = await openReplay(
    t,
    toLines([
      ...pageLoad(0, head, body),
      { type: 3, timestamp: START + 50, data: font },
      change(100, { attributes }),
      change(700, { texts: [{ id: 9000, value: "the end" }] }),
    ]),
  );
  await page.getByText("This trace is not in the recording").waitFor();
  await page.getByRole("button", { name: "Play" }).click();
  const heading = recordedPage(page).getByText("the end");
  assert.equal(await heading.evaluate((h1) => getComputedStyle(h1).color), "rgb(1, 2, 3)");
  assert.equal(await recordedPage(page).locator("#inline").evaluate((image) => image.naturalWidth), 1);
  await page.getByRole("button", { name: "Play" }).waitFor();

  assert.equal(await page.frameLocator(".stage iframe").locator("iframe").getAttribute("sandbox"), "allow-same-origin");
  assert.equal(await page.evaluate(() => globalThis.ran), undefined);
  assert.equal(connections, 0);
});

test("a recording without a picture says so", async (t) => {
  const page = await openReplay(t, toLines([tagged(0, "custom", { type: "only" })]));
  await page.getByText("It has no picture of the page yet.").waitFor();
});

test("any JSON in a replay's file is read or skipped", async () => {
  const fields = ["traceId", "spanId", "method", "url", "status", "error", "duration_ms", "headerNames", "payload"];
  const payload = fc.dictionary(fc.constantFrom(...fields), fc.jsonValue({ maxDepth: 2 }));
  const tag = fc.constantFrom("network", "network-error", "request-recipe", "navigation", "error", "custom");
  const own = fc.tuple(fc.nat(), tag, payload).map((parts) => tagged(...parts));
  const path = join(tempDir(), "visit.jsonl");
  const deep = `{"type":2,"timestamp":1,"data":${'{"a":'.repeat(100_000)}1${"}".repeat(100_000)}}\n`;
  writeFileSync(path, deep + toLines(fc.sample(fc.oneof(own, fc.jsonValue()), { seed: 2, numRuns: 1000 })));
  const { happenings } = JSON.parse(JSON.stringify(replayViewOf(await readReplay(path), "")));
  assert.ok(happenings.length > 300);
  for (const { at, title, outcome } of happenings) assert.ok(at >= 0 && !/\p{Cc}/u.test(title + outcome));
});
