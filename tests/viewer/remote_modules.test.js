// JSR gives Deno this package as remote TypeScript, with no folder on disk. A server on loopback stands in for it.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { launchChromium } from "../support/chromium.js";
import { tempDir } from "../support/files.js";
import { run } from "../support/processes.js";
import { BINARIES, ROOT } from "../support/runtimes.js";
import { openPage, recordedPage, startViewer } from "./viewer.js";

const CONFIG = ["--config", join(ROOT, "deno.json")];
const env = { DENO_NO_PACKAGE_JSON: "1" };

const { imports } = JSON.parse(await readFile(join(ROOT, "deno.json"), "utf8"));
/** Publishing writes the import map into each file's imports, since a consumer doesn't get the map. */
const asPublished = (code) =>
  code.replace(/from "((?:@[\w-]+\/)?[\w-]+)/g, (match, name) => imports[name] ? `from "${imports[name]}` : match);

test("from remote modules under Deno, the viewer plays a visit in the first stored format", async (t) => {
  const registry = createServer(async ({ url }, response) => {
    const text = await readFile(join(ROOT, new URL(url, "http://localhost").pathname)).catch(() => undefined);
    response.writeHead(text ? 200 : 404, { "content-type": url.endsWith(".ts") ? "text/typescript" : "text/plain" });
    response.end(text && url.endsWith(".ts") ? asPublished(text.toString()) : text);
  });
  await once(registry.listen(0, "127.0.0.1"), "listening");
  t.after(() => registry.close().closeAllConnections());
  const origin = `http://127.0.0.1:${registry.address().port}`;
  const command = [BINARIES.deno, "run", "-A", "--no-config", `--reload=${origin}`, `${origin}/cli.ts`];
  const from = join(ROOT, "tests/samples/v1/visit/telemetry.jsonl");
  const url = await startViewer(t, ["--from", from], { command, cwd: tempDir(), env });

  const browser = await launchChromium();
  const page = await openPage(t, browser, url).finally(() => t.after(() => browser.close()));
  await page.locator(".finding").first().click();
  await page.getByRole("link", { name: "Replay" }).click();
  await recordedPage(page).getByText("Your cart").waitFor();
  assert.equal((await fetch(`${url}/page/none.js`)).status, 404);
});

test("the page's modules, which no entrypoint imports, type-check against what the server sends", async () => {
  const modules = ["main.js", "player.js"].map((name) => `src/viewer/page/${name}`);
  const { code, stderr } = await run([BINARIES.deno, "check", ...CONFIG, ...modules], { env, timeout: 120_000 });
  assert.equal(code, 0, stderr);
});
