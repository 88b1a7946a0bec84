import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import fc from "fast-check";
import { curlOf } from "../../src/viewer/curl.ts";
import { tempDir } from "../support/files.js";
import { run } from "../support/processes.js";

const plain = { method: "GET", url: "https://shop.example/a", headerNames: [], hasBody: false };

test("a request becomes the command that one would write", () => {
  assert.equal(curlOf(plain), "curl 'https://shop.example/a'");
  assert.equal(curlOf({ ...plain, method: "HEAD" }), "curl --head 'https://shop.example/a'");
  assert.equal(
    curlOf({ method: "PUT", url: "https://shop.example/it's?ids[]=", headerNames: ["x-key", "@file"], hasBody: true }),
    "curl --globoff -X PUT 'https://shop.example/it'\\''s?ids[]=' -H 'x-key: <value>' --data-raw '<body>'",
  );
});

test("what is no HTTP request gets no command", () => {
  for (const url of ["file:///notes.txt", "--output=x", "/relative", ""]) {
    assert.equal(curlOf({ ...plain, url }), undefined);
  }
  for (const method of ["", "GET /x", "GET\n"]) assert.equal(curlOf({ ...plain, method }), undefined);
});

test("whatever was recorded, a shell hands it to curl as it is, and does nothing else", async () => {
  const pieces = fc.constantFrom(..."'\"`\\$;&|<>!#*~ \n\r\x1bé\u202ea-", "$(>made)", "`>made`", "';>made;'", "$HOME");
  const text = fc.array(pieces, { maxLength: 8 }).map((list) => list.join(""));
  const token = fc.stringMatching(/^[a'`$&|!#*~-]{1,8}$/);
  const recipes = fc.sample(fc.record({ method: token, path: text, query: text, header: token, other: text }), {
    seed: 4,
    numRuns: 300,
  }).map(({ method, path, query, header, other }) => (
    { method, url: `http://shop.example/${path}?${query}`, headerNames: [header, ` ${other}`], hasBody: false }
  ));
  const commands = recipes.map(curlOf);
  for (const command of commands) assert.match(command, /^[ -~]+$/);

  const expected = recipes.flatMap((
    { method, url, headerNames },
  ) => ["-X", method, new URL(url).href.replaceAll("\\", "%5C"), "-H", `${headerNames[0]}: <value>`]);
  for (const shell of ["sh", "bash"]) {
    const cwd = tempDir();
    // This `curl` only prints its arguments.
    const input = `curl() { printf '%s\\n' "$@"; }\n${commands.join("\n")}\n`;
    const { stdout, stderr } = await run([shell], { cwd, input });
    assert.deepEqual(stdout.split("\n").slice(0, -1), expected);
    assert.deepEqual([stderr, readdirSync(cwd)], ["", []]);
  }
});
