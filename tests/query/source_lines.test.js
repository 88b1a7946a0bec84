// The line of code in an answer. A log may name any file, so most of this is about the files that stay unread.

import assert from "node:assert/strict";
import { symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ask } from "../../src/cli/questions.ts";
import { folderOf, recordsOf } from "../support/logs.js";
import { START, toLines } from "../support/traffic.js";
import { ok, started } from "./working_day.js";

/** The code that `summary` shows for a site, in a project whose files were last changed at `changedAt`. */
async function codeAt(site, files, { links = {}, changedAt = START - 1000, log = "app/logs" } = {}) {
  const records = (root) => recordsOf(started(), ok("/a", { status: 500, site: site.replace("ROOT", root) }));
  const root = folderOf({ ...files, [`${log}/telemetry.jsonl`]: "" });
  for (const name of Object.keys(files)) {
    utimesSync(join(root, name), changedAt / 1000, changedAt / 1000);
  }
  for (const [name, target] of Object.entries(links)) {
    symlinkSync(join(root, target), join(root, name));
  }
  writeFileSync(join(root, log, "telemetry.jsonl"), toLines(records(root)));
  return /^ +> (.*)$/m.exec((await ask("summary", { from: join(root, log) })).text())?.[1];
}

test("the line is shown, unless its file has changed since the app started", async () => {
  const files = { "app/src/a.ts": "first();\r\n\tsecond(\u001b);\r\n" };
  assert.equal(await codeAt("src/a.ts:2:1", files), "second(\\u001b);");
  assert.equal(await codeAt("ROOT/app/src/a.ts:1:1", files), "first();");
  assert.equal(await codeAt("src/a.ts:9:1", files), undefined);
  for (const changedAt of [START + 500, START + 5000]) {
    assert.equal(await codeAt("src/a.ts:1:1", files, { changedAt }), undefined);
  }
});

test("no file is read that is outside the project, hidden, a package's or no source", async () => {
  const names = [
    "out.ts",
    "app-other/a.ts",
    "app/.env",
    "app/.aws/keys.js",
    "app/keys.json",
    "app/node_modules/p/a.js",
  ];
  const files = Object.fromEntries(names.map((name) => [name, "private();"]));
  const links = { "app/link.ts": "out.ts", "app/env.ts": "app/.env", "app/linked": "app-other" };
  const sites = [...names.map((name) => `ROOT/${name}`), "../out.ts", ".env", "link.ts", "env.ts", "linked/a.ts"];
  for (const site of sites) {
    assert.equal(await codeAt(`${site}:1:1`, files, { links }), undefined, site);
  }
  assert.equal(await codeAt("out.ts:1:1", files, { log: "downloads" }), undefined);
});

test("secrets in the line are hidden, and ordinary strings are not", async () => {
  const lines = [
    'const password = "hunter2";',
    'const key = process.env.API_KEY ?? "hunter2";',
    'const key = env["JWT_SECRET"] || "hunter2";',
    'return jwt.sign(user, "hunter2");',
    'connect("postgres://ann:hunter2@db/shop");',
    'const clientSecret =\n  "hunter2";',
    'use("hunter2AbCdEfGhIjKlMnOpQrStUv");',
  ];
  for (const line of lines) {
    const code = await codeAt(`a.ts:${line.split("\n").length}:1`, { "app/a.ts": line });
    assert.match(code, /\[redacted\]/);
    assert.doesNotMatch(code, /hunter2/);
  }
  const ordinary = 'await db.query("select password from users where id = $1", [id]);';
  assert.equal(await codeAt("a.ts:1:1", { "app/a.ts": ordinary }), ordinary);
});
