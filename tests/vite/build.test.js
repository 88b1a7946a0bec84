// What the plugin leaves alone, and the lines of a page that ships the SDK.

import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, test } from "node:test";
import { launchChromium } from "../support/chromium.js";
import { BINARIES } from "../support/runtimes.js";
import { installApp, topFrame } from "./dev_server.js";

const SHOP = `import { readFileSync } from "node:fs";
import { createTelemetry } from "@x/agent-telemetry";
import { createIngestHandler } from "@x/agent-telemetry/ingest";

const ingest = createIngestHandler({ telemetry: await createTelemetry() });
Deno.serve({ hostname: "127.0.0.1", port: 0 }, (request) => {
  const path = new URL(request.url).pathname;
  if (path === "/_telemetry") return ingest(request);
  const file = path.endsWith(".js") ? path.replace("/static", "") : "/index.html";
  const type = path.endsWith(".js") ? "text/javascript" : "text/html";
  return new Response(readFileSync("dist" + file), { headers: { "content-type": type } });
});`;

let app;
before(async () =>
  app = await installApp("apps/spa", { API_URL: "http://127.0.0.1:1", DOWN_URL: "http://127.0.0.1:1" })
);

function filesIn(folder) {
  const entries = readdirSync(join(app.dir, folder), { recursive: true, withFileTypes: true });
  return entries.filter((entry) => entry.isFile())
    .map(({ name, parentPath }) => [name, readFileSync(join(parentPath, name), "utf8")]);
}

test("a build is the same, byte for byte, with the plugin and without it, and writes no log", async () => {
  const config = 'import react from "@vitejs/plugin-react";\nexport default { plugins: [react()] };';
  writeFileSync(join(app.dir, "plain.config.js"), config);
  await app.succeed("vite", "build", "--outDir", "with");
  await app.succeed("vite", "build", "--outDir", "without", "--config", "plain.config.js");
  assert.ok(filesIn("with").length >= 3);
  assert.deepEqual(filesIn("with"), filesIn("without"));
  assert.ok(!existsSync(join(app.dir, "logs")));
});

test("under Vitest the plugin does nothing, and run --auto does not take Vitest's server for the app", async () => {
  mkdirSync(join(app.dir, "test"));
  writeFileSync(
    join(app.dir, "test/price.test.ts"),
    `import { expect, test } from "vitest";
    import { priceOf } from "../src/price.ts";
    test("it throws", () => expect(() => priceOf({ name: "hat" })).toThrow());`,
  );
  assert.match(await app.succeed("vitest", "run"), /1 passed/);
  assert.ok(!existsSync(join(app.dir, "logs")));
  assert.match(await app.succeed("agent-telemetry", "run", "--auto", "--", "vitest", "run"), /1 passed/);
  assert.deepEqual(app.records(), []);
});

test("the ingest maps a shipped page's frames through the build's maps, under any base", async (t) => {
  const start =
    'import { initBrowserSDK } from "@x/agent-telemetry/browser/sdk";\ninitBrowserSDK({ flushIntervalMs: 50 });';
  app.edit("src/main.tsx", 'import "./style.css";', start);
  await app.succeed("vite", "build", "--sourcemap", "hidden", "--base", "/static/");
  writeFileSync(join(app.dir, "shop.js"), SHOP);
  const server = await app.serve(BINARIES.deno, "run", "-A", "shop.js");
  const browser = await launchChromium();
  t.after(() => Promise.all([browser.close(), server.stop()]));
  const page = await browser.newPage();
  await page.goto(server.url);
  for (const id of ["price", "render"]) await page.click(`#${id}`);
  assert.equal(topFrame(app, await app.record({ error: "TypeError" })), "src/price.ts:8");
  assert.equal(topFrame(app, await app.record({ message: "cannot render" })), "src/App.tsx:7");
  assert.match(await app.succeed("agent-telemetry", "summary"), /src\/price\.ts:8:/);
});
