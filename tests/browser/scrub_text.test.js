import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { scrubCss, scrubText, scrubUrl } from "../../src/browser/replay/scrub_text.ts";

test("a URL keeps its path, its anchor or route, and its query's names", () => {
  const cases = {
    "https://u:p@a.test/x?q=1&bare&page=2#top": "https://a.test/x?q=&page=#top",
    "/app#/cart?id=7": "/app#/cart?id=",
    "#access_token=abc&next=/a?b": "#access_token=&next=",
    "https://a.test/users/@name": "https://a.test/users/@name",
    "data:image/svg+xml,<a b='#c?d=e'/>": "data:image/svg+xml,<a b='#c?d=e'/>",
  };
  for (const [url, scrubbed] of Object.entries(cases)) assert.equal(scrubUrl(url), scrubbed);
});

test("no query value survives in a URL, a text or a style, whatever surrounds it", () => {
  const noise = fc.array(fc.constantFrom(..."ab/?=&#:@%.;,-")).map((characters) => characters.join(""));
  const value = fc.array(fc.constantFrom(..."ab/?=:@%.;,-")).map((characters) => `${characters.join("")}PRIVATE`);
  const property = fc.property(noise, value, noise, (before, secret, after) => {
    const url = `https://a.test/${before}?q=${secret}${after}`;
    assert.doesNotMatch(scrubUrl(url) + scrubText(`See ${url}.`) + scrubCss(`a { b: url("${url}") }`), /PRIVATE/);
  });
  fc.assert(property, { seed: 6, numRuns: 2000 });
});

test("a query value goes whole, also when it is encoded JSON with a secret in it", () => {
  const state = encodeURIComponent(JSON.stringify({ password: "a", name: "Ann Lee" }));
  assert.equal(scrubText(`See /a?state=${state} now`), "See /a?state= now");
});

test("300 KB of any one troublesome piece is scrubbed without a hang", () => {
  for (const piece of ["?", "?a", "&a=", "url(", 'url("', "//", "#", "a"]) {
    const text = piece.repeat(300_000 / piece.length);
    for (const scrub of [scrubUrl, scrubText, scrubCss]) assert.ok(scrub(text).length <= text.length + 1);
  }
});
