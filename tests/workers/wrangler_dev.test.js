// `run --auto` with the real wrangler, on a project in which this package is not installed.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { save } from "../support/files.js";
import { CLI } from "../support/processes.js";
import { waitFor } from "../support/waiting.js";
import { createProject, startDevServer, testUnmodifiedWorker } from "./unmodified.js";

const PACKAGES = { "hono": "../node_modules/hono", ".bin/wrangler": "../node_modules/wrangler/bin/wrangler.js" };

const running = testUnmodifiedWorker(() =>
  startDevServer(createProject(PACKAGES), [...CLI, "run", "--auto", "--", "npm", "run", "dev"])
);

test("a promise given to the imported waitUntil that rejects is a failure too", async () => {
  const { exception } = await running().find({ message: "RangeError in waitUntil" });
  assert.equal(exception.message, "Late");
});

test("an edit that does not compile, or that throws as it loads, is a crash at its line", async () => {
  const { cwd, records } = running();
  const file = join(cwd, "src/room.ts");
  const source = readFileSync(file, "utf8");
  const crash = (error) =>
    waitFor(() => records().find((each) => each.kind === "process.crash" && each.error === error), 60_000);
  save(file, `\nconst = 1;\n${source}`);
  assert.equal((await crash("BuildError")).site, "src/room.ts:2:7");
  save(file, `\n\nnew Array(-1);\n${source}`);
  assert.equal((await crash("RangeError")).site, "src/room.ts:3:1");
});

test("the project gains only the log and wrangler's own folder", () => {
  const expected = [".wrangler", "logs", "node_modules", "package.json", "src", "wrangler.jsonc"];
  assert.deepEqual(readdirSync(running().cwd).sort(), expected);
});
