// The plugin's options, on the example, in a dev server of this process.

import assert from "node:assert/strict";
import { appendFileSync, cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { agentTelemetry } from "@x/agent-telemetry/vite";
import { createServer } from "vite";
import { launchChromium } from "../support/chromium.js";
import { readLog, save, tempDir } from "../support/files.js";
import { ROOT } from "../support/runtimes.js";
import { matching, topFrame, until } from "./dev_server.js";

let browser;
before(async () => browser = await launchChromium());
after(() => browser.close());

async function serveExample(t, options, { plugins = [], ...config } = {}) {
  const dir = tempDir();
  cpSync(join(ROOT, "examples/vite"), dir, { recursive: true });
  const logDir = join(dir, "records");
  const server = await createServer({
    root: dir,
    configFile: false,
    logLevel: "silent",
    plugins: [agentTelemetry({ logDir, ...options }), ...plugins],
    // From its source the SDK imports two libraries, which the packed package holds itself.
    optimizeDeps: { noDiscovery: true },
    server: { host: "127.0.0.1", port: 0 },
    ...config,
  });
  t.after(() => server.close());
  await server.listen();
  const [url] = server.resolvedUrls.local;
  return { dir, url, server, logDir, record: (fields) => until(() => matching(readLog(logDir), fields)[0]) };
}

test("a wrong option is refused by name, also one of the SDK's", () => {
  assert.throws(() => agentTelemetry({ app: 1 }), /"app" must be a string/);
  assert.throws(() => agentTelemetry({ browser: "yes" }), /"browser" must be/);
  assert.throws(() => agentTelemetry({ browser: { replay: { blockClass: ".a" } } }), /"replay.blockClass" must be/);
});

test("the example's fault has its line under a base, and the SDK gets its options, functions too", async (t) => {
  const options = { propagation: { propagateTo: (url) => url.pathname === "/traced" }, env: "</script>" };
  const site = await serveExample(t, { app: "named", browser: options }, { base: "/shop/" });
  const page = await browser.newPage();
  t.after(() => page.close());
  await page.goto(site.url);
  await page.click("#buy");
  const error = await site.record({ level: "error" });
  assert.deepEqual([topFrame(site, error), error.app, error.env], ["src/cart.ts:8", "named", "</script>"]);
  for (const path of ["/traced", "/plain"]) {
    const [request] = await Promise.all([
      page.waitForRequest(`**${path}`),
      page.evaluate((path) => void fetch(path), path),
    ]);
    assert.equal("traceparent" in request.headers(), path === "/traced");
  }
});

test("a classic script's errors from before the first module have their lines", async (t) => {
  const site = await serveExample(t, {});
  appendFileSync(join(site.dir, "index.html"), "<script>\nmissing();\n</script>\n<script>\nlet = = 1;\n</script>\n");
  const page = await browser.newPage();
  t.after(() => page.close());
  await page.goto(`${site.url}?coupon=PRIVATE`);
  assert.equal(topFrame(site, await site.record({ error: "ReferenceError" })), "index.html:7");
  const { attrs } = await site.record({ error: "SyntaxError" });
  assert.deepEqual([attrs.file, attrs.line], [join(site.dir, "index.html"), 10]);
  assert.doesNotMatch(JSON.stringify(readLog(site.logDir)), /PRIVATE/);
});

test("an inline module that does not compile has its line, and is not recorded again once it is mended", async (t) => {
  const site = await serveExample(t, {});
  const html = join(site.dir, "index.html");
  const visit = async () => {
    const [, src] = /src="([^"]*html-proxy[^"]*)"/.exec(await (await fetch(site.url)).text());
    return (await fetch(new URL(src.replaceAll("&amp;", "&"), site.url))).status;
  };
  await until(() => site.server.watcher.getWatched()[site.dir]?.includes("index.html"));
  appendFileSync(html, '<script type="module">\nimport "./absent.js";\n</script>\n');
  await until(() => matching(readLog(site.logDir), { kind: "process.start" }).length > 1);
  assert.equal(await visit(), 500);
  const isSinceEdit = (_record, index, all) => index > all.findLastIndex(({ kind }) => kind === "process.start");
  assert.equal(topFrame(site, await site.record({ error: "CompileError" })), "index.html:7");
  save(html, readFileSync(html, "utf8").replace('import "./absent.js";', "globalThis.isMended = true;"));
  await until(() => matching(readLog(site.logDir).filter(isSinceEdit), { level: "error" }).length === 0);
  await until(async () => await visit() === 200);
  assert.deepEqual(matching(readLog(site.logDir).filter(isSinceEdit), { level: "error" }), []);
});

test("with browser: false the page is left alone, and a plugin's own endpoint is still traced", async (t) => {
  const fail = (_request, _response, next) => next(new RangeError("no stock"));
  const mock = { name: "mock", configureServer: (server) => void server.middlewares.use("/api", fail) };
  const site = await serveExample(t, { browser: false }, { plugins: [mock] });
  for (const path of ["", "@vite/client"]) {
    assert.doesNotMatch(await (await fetch(site.url + path)).text(), /@agent-telemetry/);
  }
  assert.equal((await fetch(`${site.url}_telemetry`, { method: "POST", body: "{}" })).status, 404);
  await (await fetch(`${site.url}api`)).text();
  const failed = await site.record({ kind: "http.request", path: "/api" });
  assert.deepEqual([failed.app, failed.status, failed.exception.message], ["vite-shop", 500, "no stock"]);
});

test("a restart is a boundary, a file that nothing runs is none, and closing undoes every hook", async (t) => {
  const { error } = console;
  // Tailwind has Vite watch every file that it scans in this way.
  const scanner = {
    name: "scanner",
    transform(_code, id) {
      this.addWatchFile(join(id, "../../notes.txt"));
    },
  };
  const site = await serveExample(t, {}, { plugins: [scanner] });
  writeFileSync(join(site.dir, "notes.txt"), "");
  await site.server.transformRequest("/src/cart.ts");
  assert.ok(site.server.environments.client.moduleGraph.getModulesByFile(join(site.dir, "notes.txt")));
  assert.notEqual(console.error, error);
  const noticed = new Promise((resolve) =>
    site.server.watcher.on("all", (_, file) => file.endsWith(".txt") && resolve())
  );
  const writing = setInterval(() => writeFileSync(join(site.dir, "notes.txt"), "Buy hats"), 100);
  await noticed.finally(() => clearInterval(writing));
  await site.server.restart();
  await site.server.close();
  assert.equal(console.error, error);
  await until(() => existsSync(site.logDir) && readLog(site.logDir).length >= 2);
  assert.deepEqual(readLog(site.logDir).map(({ kind }) => kind), ["process.start", "process.start"]);
});
