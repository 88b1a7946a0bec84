// A page's frames are anyone's text. They are mapped through the project's builds, and through nothing else.

import assert from "node:assert/strict";
import { symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { createIngestHandler } from "@x/agent-telemetry/ingest";
import { folderOf } from "../support/logs.js";
import { recording } from "../support/telemetry.js";
import { batch, LOG } from "./batches.js";

/** The whole first line of the script comes from line 5 of `source`. */
const mapTo = (source) => JSON.stringify({ version: 3, names: [], sources: [source], mappings: "AAIA" });
const built = (path, source) => ({ [path]: "fail()", [`${path}.map`]: mapTo(source) });

const disk = folderOf({
  ...built("project/apps/web/out/assets/index-B7x_k2Qa.js", "../../src/cart.ts"),
  ...built("project/dist/main.js", "../src/main.ts"),
  ...built("project/dist/app.js", "../src/one.ts"),
  ...built("project/admin/app.js", "../src/other.ts"),
  ...built("outside/secret.js", "leaked.ts"),
  "project/dist/upload.js": "fail()\n//# sourceMappingURL=../../outside/secret.js.map",
  "project/dist/broken.js": "fail()",
  "project/dist/broken.js.map": "{",
});
const project = join(disk, "project");
symlinkSync(join(disk, "outside"), join(project, "dist/linked"));
process.env.AGENT_TELEMETRY_ROOT = project;

async function stored(file, timestamp = new Date().toISOString()) {
  const { telemetry, events } = recording();
  const exception = { name: "Error", stack: `Error\n    at f (${file}:1:3)` };
  const body = batch({ events: [{ ...LOG, timestamp, exception }] });
  await createIngestHandler({ telemetry })(new Request("http://localhost/_telemetry", { method: "POST", body }));
  return /\((.*)\)/.exec(events[0].exception.stack)[1];
}

test("a script is found in any build folder, and one with a hashed name under any base", async () => {
  assert.equal(await stored("https://shop.test/main.js"), `${project}/src/main.ts:5:1`);
  for (const base of ["https://shop.test", "https://cdn.test/v2/shop"]) {
    assert.equal(await stored(`${base}/assets/index-B7x_k2Qa.js?v=1`), `${project}/apps/web/src/cart.ts:5:1`);
  }
});

test("a frame that might be another script's, or an older build's, gets no line of ours", async () => {
  for (const file of ["https://shop.test/app.js", "https://widgets.test/chat/main.js", "https://shop.test/broken.js"]) {
    assert.equal(await stored(file), `${file}:1:3`);
  }
  utimesSync(join(project, "dist/main.js"), new Date(), new Date());
  assert.doesNotMatch(await stored("https://shop.test/main.js", "2020-01-01T00:00:00Z"), /main\.ts/);
});

test("no frame leads out of the project", async () => {
  const paths = ["/../outside/secret.js", "/%2e%2e/outside/secret.js", "/..\\outside\\secret.js", "/linked/secret.js"];
  const outside = join(disk, "outside/secret.js");
  const urls = [...paths, "/upload.js", outside].map((path) => `https://shop.test${path}`);
  for (const file of [...urls, outside, `file://${outside}`]) assert.equal(await stored(file), `${file}:1:3`);
});
