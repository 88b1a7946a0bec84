import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { freePort } from "../support/servers.js";
import { waitFor } from "../support/waiting.js";
import { matching, openSite, useChromium } from "./site.js";

useChromium();

const SNAPSHOT = 2;
const META = 4;
const JWT = "eyJhbGciOiJIUzI1NiJ9.PRIVATEclaims.signature";

async function recordedSite(t, { replay, ...options } = {}) {
  const site = await openSite(t, { ...options, config: { replay: { flushIntervalMs: 60_000, ...replay } } });
  await site.page.evaluate(() => sdk.flushReplay());
  return site;
}

const tagged = (events, tag) => events.filter(({ data }) => data.tag === tag).map(({ data }) => data.payload);

/** The text of every file that the site has stored. */
async function everythingStored(site) {
  await site.records();
  await site.replayText();
  const files = readdirSync(site.logDir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return files.map((file) => readFileSync(join(file.parentPath, file.name), "utf8")).join("\n");
}

/** Each private value is `PRIVATE` and a name, so that a leak says where it is. */
const PRIVATE_MARKUP = `
  <form action="/send?form=PRIVATEaction">
    <input type="hidden" name="state" value="PRIVATEhidden">
    <input class="typed" type="password" id="first" value="PRIVATEdefault" data-value="PRIVATEmirror">
    <input class="typed" type="email"> <input class="typed" type="tel">
    <input class="typed" name="userEmail"> <input class="typed" name="phone_number">
    <input class="typed" name="api_token"> <input class="typed" autocomplete="cc-number">
    <input class="typed" id="cardNo"> <input class="typed" name="cvv2"> <input class="typed" autocomplete="one-time-code">
    <label>Card number <input class="typed" name="f1"></label>
    <label for="f2">Phone</label><input class="typed" id="f2">
    <textarea class="typed" name="secret">PRIVATEtextarea</textarea>
    <select name="card"><option value="PRIVATEoption">PRIVATEcard</option></select>
    <button formaction="?a=PRIVATEformaction with space" type="button">Shown label</button>
  </form>
  <div class="at-block" title="PRIVATEtitle"><p id="PRIVATEid">PRIVATEblocked</p><input class="typed"></div>
  <div class="at-mask" data-user="PRIVATEdata">
    <p>PRIVATEmasked</p><img alt="PRIVATEalt" src="/status/204/"><a href="mailto:PRIVATEmail">Mail</a>
    <input class="typed" placeholder="PRIVATEplaceholder"><span class="host"></span>
  </div>
  <a href="/link?shown=PRIVATElink&PRIVATEbare#access_token=PRIVATEfragment">http://a.test/?q=PRIVATEtext</a>
  <a href="http://user:PRIVATEcredentials@a.test/#/route?x=PRIVATEroute">${JWT}</a>
  <img src="/status/204?s=PRIVATEsrc" srcset="/status/204?s=PRIVATEsrcset 2x">
  <p style="background: url('/status/204?s=PRIVATEstyle')" data-api-key="PRIVATEattribute" onclick="'PRIVATEcode'">Shown text</p>
  <style>.cookie:hover { color: red } p { background: url(/status/204?s=PRIVATEsheet) }</style>
  <meta name="csrf" content="PRIVATEmeta"><!-- PRIVATEcomment --><noscript><input value="PRIVATEnoscript"></noscript>
  <script type="application/json">"PRIVATEscript"</script>
  <fluent-text-field type="password" current-value="PRIVATEreflected" value="PRIVATEcustom"></fluent-text-field>
  <app-field ng-reflect-model="PRIVATEangular" data-page='{"user":{"iban":"PRIVATEprops"}}' class="[&>a]:b"></app-field>
  <p style='background: image-set("/status/204?s=PRIVATEset" 1x)'></p>
  <a download href="data:text/plain,PRIVATEcodes">Save</a><a href="javascript:open('PRIVATElinkCode')">Open</a>
  <iframe srcdoc="<input type=hidden value=PRIVATEframe>Shown frame"></iframe>
`;

for (const maskAllInputs of [true, false]) {
  test(`no private value is in any stored file, with maskAllInputs ${maskAllInputs}`, async (t) => {
    const body = `${PRIVATE_MARKUP}<input id="plain"><div id="editor" contenteditable></div><div id="later"></div>`;
    const replay = { maskAllInputs, sampling: { input: "all" } };
    const site = await recordedSite(t, { body, replay, path: "/account?invite=PRIVATEpage#id_token=PRIVATEhash" });
    const { page } = site;
    await page.fill("#plain", "Ordinary input");
    await page.$eval("#plain", (field) => field.setAttribute("mirrored", field.value));
    await page.fill("#editor", "Ordinary draft");
    await page.fill("#first", "PRIVATEpassword");
    await page.click(".at-block p");
    await page.evaluate(async (markup) => {
      const tick = () => new Promise((resolve) => setTimeout(resolve));
      const $ = (selector) => document.querySelector(selector);
      const type = (field, text) => {
        field.focus();
        document.execCommand("insertText", false, text);
      };
      // "Show password", first by its type and then by another field in its place.
      $("#first").type = "text";
      await tick();
      type($("#first"), "PRIVATEshown");
      const password = $("#later").appendChild(Object.assign(document.createElement("input"), { type: "password" }));
      type(password, "PRIVATEswapped");
      await tick();
      password.replaceWith(Object.assign(document.createElement("input"), { value: password.value }));
      await tick();

      $("#later").innerHTML = markup;
      $(".host").attachShadow({ mode: "open" }).innerHTML = "<b>PRIVATEshadow</b>";
      await tick();
      for (const field of document.querySelectorAll(".typed")) {
        type(field, `PRIVATEtyped${field.name}`);
      }
      $("[type=hidden]").value = "PRIVATEchanged";
      $(".at-mask p").firstChild.data = "PRIVATEedited";
      $(".at-block p").firstChild.data = "PRIVATEedited";
      $(".host").shadowRoot.firstChild.firstChild.data = "PRIVATEshadowEdited";
      $(".at-mask img").alt = "PRIVATEaltEdited";
      $("a[href^='/link']").href = "/link?shown=PRIVATEhref";
      $("[onclick]").style.backgroundImage = "url(/status/204?s=PRIVATErestyled)";
      $("style").sheet.insertRule("b { background: url(/status/204?s=PRIVATErule) }");
      history.pushState({}, "", "/next?step=PRIVATEpushed");
      await fetch("/echo?q=PRIVATEquery", {
        method: "POST",
        body: "PRIVATEbody",
        headers: { "x-own": "PRIVATEheader" },
      });
      await fetch("/services/T0001/B0002/PRIVATEwebhook");
      sdk.captureReplayEvent("login", { password: "PRIVATEpayload", from: "/a?b=PRIVATEcustom" });
      await tick();
    }, PRIVATE_MARKUP);

    await waitFor(async () => (await site.replayText()).split("Shown frame").length > 2);
    const stored = await everythingStored(site);
    assert.deepEqual(stored.match(/.{0,40}PRIVATE\w*/g), null);
    for (
      const shown of [
        "Shown label",
        "Shown text",
        "[&>a]:b",
        "/link?shown=#access_token=",
        ".cookie:hover { color: red; }",
      ]
    ) {
      assert.ok(stored.includes(shown), shown);
    }
    assert.ok(stored.split('"text":"********"').length > 20, "typing was recorded");
    assert.deepEqual(["Ordinary input", "Ordinary draft"].map((text) => stored.includes(text)), [
      !maskAllInputs,
      !maskAllInputs,
    ]);
    assert.deepEqual(site.thrown, []);
  });
}

test("what is typed into a document in design mode is masked", async (t) => {
  const site = await recordedSite(t, { body: "<p>Draft</p>" });
  await site.page.evaluate(() => document.designMode = "on");
  await site.page.click("p");
  await site.page.keyboard.insertText("PRIVATE");
  const text = await site.replayText();
  assert.match(text, /\*{12}/);
  assert.doesNotMatch(text, /PRIVATE/);
});

test("a form whose fields hide its properties is recorded and masked, without a hang", async (t) => {
  const fields = ["parentNode", "classList", "localName"].map((name) => `<input name="${name}">`).join("");
  const site = await recordedSite(t, { body: `<div class="at-mask"><form>${fields}<p>PRIVATE</p></form></div>Shown` });
  await site.page.evaluate(() => document.querySelector("p").firstChild.data = "PRIVATEedited");
  const text = await site.replayText();
  assert.match(text, /Shown[^]*"\*{13}"/);
  assert.doesNotMatch(text, /PRIVATE/);
});

test("the block and mask classes can be renamed", async (t) => {
  const body = '<p class="hide">PRIVATE</p><p class="blur">PRIVATE too</p><p class="at-mask">Shown</p>';
  const site = await recordedSite(t, { body, replay: { blockClass: "hide", maskTextClass: "blur" } });
  assert.match(await site.replayText(), /"class":"hide","rr_width".*"\*{7} \*{3}".*"Shown"/);
  assert.doesNotMatch(await site.replayText(), /PRIVATE/);
});

for (const replay of [{}, { blockClass: "hide", maskTextClass: "blur" }]) {
  test(`the classes of rrweb and the Obtrace SDK hide too, with the options ${JSON.stringify(replay)}`, async (t) => {
    const blocked = ["ob", "rr"].map((kit) =>
      `<div class="${kit}-block"><button id="PRIVATE${kit}">PRIVATE</button></div>`
    );
    const masked = ["ob", "rr"].map((kit) => `<div class="${kit}-mask" title="PRIVATE"><p>PRIVATE</p></div>`);
    const site = await recordedSite(t, { body: `${blocked.join("")}${masked.join("")}Shown`, replay });
    for (const button of await site.page.$$("button")) await button.click();
    await site.page.evaluate(() => {
      for (const element of document.querySelectorAll("button, p")) element.append("PRIVATEadded");
    });
    await waitFor(async () => matching(await site.records(), { name: "click button" }).length === 2);
    const stored = await everythingStored(site);
    assert.match(stored, /"class":"ob-block","rr_width".*"class":"rr-block","rr_width".*"\*{7}".*"\*{7}".*Shown/);
    assert.doesNotMatch(stored, /PRIVATE/);
  });
}

test("a replay has the visit's navigations, requests, recipes, errors and custom events, with their ids", async (t) => {
  const site = await recordedSite(t, { path: "/start?a=1" });
  const closed = `http://127.0.0.1:${await freePort()}/`;
  await site.page.evaluate(async (closed) => {
    history.pushState({}, "", "/next");
    await fetch("/status/500?page=2", { method: "post", body: "{}", headers: { "Content-Type": "application/json" } });
    await fetch(closed).catch((error) => sdk.captureException(error));
    sdk.captureReplayEvent("step", { number: 2 });
  }, closed);
  const events = await site.replay();
  assert.deepEqual(events.slice(0, 2).map(({ type }) => type), [META, SNAPSHOT]);
  const { traceId, spanId } = await site.record({ httpStatus: 500 });
  const failed = { traceId, spanId, method: "POST", url: `${site.url}/status/500?page=`, status: 500 };
  const expected = {
    "navigation": [{ trigger: "load", url: `${site.url}/start?a=` }, { trigger: "pushState", traceId }],
    "network": [failed],
    "network-error": [{ method: "GET", url: closed, error: "TypeError" }],
    "request-recipe": [{ ...failed, order: 1, headerNames: ["content-type"], hasBody: true }, { order: 2 }],
    "error": [{ error: "TypeError", traceId }],
    "custom": [{ type: "step", payload: { number: 2 } }],
  };
  for (const [tag, payloads] of Object.entries(expected)) {
    assert.partialDeepStrictEqual(tagged(events, tag), payloads);
    assert.equal(tagged(events, tag).length, payloads.length);
  }
});

test("chunks are sent by time, by size, and when the page is left", async (t) => {
  const storedText = (site) => {
    const dir = join(site.logDir, "replay");
    return readFileSync(join(dir, readdirSync(dir).find((name) => name.endsWith(".jsonl"))), "utf8");
  };
  const timed = await recordedSite(t, { replay: { flushIntervalMs: 20, captureNetworkRecipes: false } });
  await timed.page.evaluate(() => fetch("/status/200"));
  await waitFor(() => storedText(timed).includes('"network"'));
  assert.doesNotMatch(storedText(timed), /request-recipe/);

  const sized = await recordedSite(t, { replay: { maxChunkBytes: 3000 } });
  const before = sized.requests.length;
  await sized.page.evaluate(() => ["a", "b", "c"].forEach((type) => sdk.captureReplayEvent(type, "x".repeat(2000))));
  await waitFor(() => /"type":"a"[^]*"type":"b"[^]*"type":"c"/.test(storedText(sized)));
  assert.equal(matching(sized.requests.slice(before), { path: "/_telemetry" }).length, 3);
  await sized.page.evaluate(() => document.body.append("Last words"));
  await sized.leave();
  await waitFor(() => storedText(sized).includes("Last words"));
});

test("an ingest that stores no replays stops the recording", async (t) => {
  const site = await recordedSite(t, { ingest: { telemetry: { emit() {} } } });
  const before = matching(site.requests, { path: "/_telemetry" }).length;
  const isPatched = await site.page.evaluate(async () => {
    document.body.append("Not recorded");
    sdk.captureReplayEvent("late");
    await sdk.flushReplay();
    return !`${Element.prototype.attachShadow}`.includes("native code");
  });
  assert.equal(isPatched, false);
  assert.equal(matching(site.requests, { path: "/_telemetry" }).length, before);
});

test("a short outage loses nothing, and after a long one the recording begins anew", async (t) => {
  let isDown = false;
  const intercept = (_request, path) => isDown && path === "/_telemetry" && new Response("", { status: 503 });
  const site = await recordedSite(t, { intercept, body: "<p hidden></p>" });
  const show = (text, times) =>
    site.page.evaluate(async ([text, times]) => {
      for (let n = 0; n < times; n++) await (document.querySelector("p").textContent = text);
      await sdk.flushReplay();
    }, [text, times]);

  isDown = true;
  await show("Kept", 1);
  isDown = false;
  assert.match(await site.replayText(), /Kept/);

  isDown = true;
  await show("Lost ".repeat(100_000), 10);
  await show("Now", 1);
  isDown = false;
  const events = await site.replay();
  assert.equal(events.filter(({ type }) => type === SNAPSHOT).length, 2);
  assert.match(JSON.stringify(events.at(-1)), /Now/);
  assert.doesNotMatch(JSON.stringify(events), /Lost/);
  assert.match((await site.record({ code: "replay_dropped" })).message, /gap/);
});

test("a page too large to record says so", async (t) => {
  const site = await recordedSite(t, { body: `<p hidden>${"word ".repeat(420_000)}</p>` });
  assert.match((await site.record({ code: "replay_dropped" })).message, /over 2 MB/);
  assert.equal(await site.replayText(), "");
});
