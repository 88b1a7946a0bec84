// The console, pino and winston under `instrument`: each call once, under its span, and no secret.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { run } from "../support/processes.js";
import { RUNTIMES } from "../support/runtimes.js";

const APP = join(import.meta.dirname, "app.js");
const lineOf = (mark) => readFileSync(APP, "utf8").split("\n").findIndex((line) => line.endsWith(`// ${mark}`)) + 1;

for (const [runtime, command] of Object.entries(RUNTIMES)) {
  test(`logs on ${runtime}`, async () => {
    const options = { cwd: import.meta.dirname };
    const [plain, traced] = await Promise.all([[], ["traced"]].map((args) => run([...command, APP, ...args], options)));
    assert.equal(traced.code, 0, traced.stderr);
    const printed = ({ stdout }) => stdout.trimEnd().split("\n");
    assert.deepEqual(printed(traced).slice(0, -1), printed(plain).slice(0, -1));

    const json = printed(traced).at(-1);
    assert.doesNotMatch(json, /hunter2/);
    const records = JSON.parse(json);
    const logsOf = (name) => {
      const { spanId } = records.find((record) => record.name === name);
      return records.filter((record) => record.parentSpanId === spanId);
    };
    const assertSite = ({ site }, mark) => assert.match(site, new RegExp(`^app\\.js:${lineOf(mark)}:\\d+$`));

    assert.deepEqual(logsOf("console").map(({ level, message }) => [level, message]), [
      ["info", 'order o-1 has 2 items {"user":{"password":"[redacted]"}}'],
      ["debug", "GET https://shop.test/search"],
      ["info", "select * from users where email = ? and id = ? ?"],
      ["warn", "low stock"],
      ["info", "{}"],
    ]);
    assertSite(logsOf("console")[3], "console.warn");
    assert.equal(logsOf("console")[0].site, undefined);
    assert.deepEqual(logsOf("errors").map(({ message, exception }) => [message, exception.message]), [
      ["could not save Error: duplicate key", "duplicate key"],
      ['{"error":"Error: duplicate key"}', "duplicate key"],
      ["Error: duplicate key", "duplicate key"],
      ["RangeError: first TypeError: second", "first"],
    ]);

    const summary = ({ level, message, attrs, exception }) => [level, message, attrs, exception?.message];
    for (const name of ["pino", "pino8"]) {
      assert.deepEqual(logsOf(name).map(summary), [
        ["info", "paid 3", { tenant: "acme", card: "[Redacted]", url: "/a" }, undefined],
        ["error", "failed", { order: 7 }, "duplicate key"],
      ]);
      assertSite(logsOf(name)[1], "logger.error of pino");
    }
    assert.deepEqual(logsOf("winston").map(summary), [
      ["info", "paid", { tenant: "acme", card: "hidden" }, undefined],
      ["error", "failed: duplicate key", {}, "duplicate key"],
    ]);
    assertSite(logsOf("winston")[1], "logger.error of winston");
    assert.equal(records.filter(({ kind }) => kind === "log").length, 15);
  });
}
