// One build with Cache Components, from a TypeScript config that is a promise, and both ways to serve it.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { BINARIES } from "../support/runtimes.js";
import { freePort } from "../support/servers.js";
import { assertBundledDriverIsTraced, assertFaultIsPlaced, assertOrderIsTraced, assertThrownAt } from "./shop.js";
import { assertAnswerIsPlaced, NEXT, ON_LOOPBACK, openShop, QUIET } from "./shop.js";

const shop = await openShop({
  "next.config.ts": `import { withAgentTelemetry } from "@x/agent-telemetry/next";
    const config: object = { output: "standalone", cacheComponents: true, partialPrefetching: false, ${QUIET} };
    export default withAgentTelemetry(Promise.resolve(config), { app: "store" });`,
});
const build = await shop.run([...NEXT, "build"]);

test("log and withSpan pass a prerender, the build warns of nothing, and its page has nothing of ours", () => {
  assert.equal(build.code, 0, build.stdout + build.stderr);
  assert.doesNotMatch(build.stdout + build.stderr, /agent-telemetry|warning/i);
  assert.match(build.stdout, /○ \/\n/);
  assert.deepEqual([...new Set(shop.records().map(({ kind }) => kind))], ["log", "span"]);
  const folder = join(shop.cwd, ".next/static");
  const scripts = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith(".js"));
  assert.ok(scripts.length > 0);
  assert.deepEqual(scripts.filter((file) => /_telemetry/.test(readFileSync(join(folder, file), "utf8"))), []);
});

test("next start traces requests, calls, queries and errors, with no console and no ingest", async () => {
  const server = await shop.start([...NEXT, "start", ...ON_LOOPBACK]);
  assert.deepEqual((await assertOrderIsTraced(shop)).filter(({ kind }) => kind === "log"), []);
  await assertFaultIsPlaced(shop);
  assert.equal((await assertAnswerIsPlaced(shop)).detail, undefined);
  const inlined = shop.lineOf("app/api/orders/[id]/route.js", "fault: inlined");
  assertThrownAt((await shop.request("/api/orders/tagged")).request, inlined);
  await assertBundledDriverIsTraced(shop);
  assertThrownAt((await shop.request("/gate")).request, shop.lineOf("proxy.js", "fault: proxy"));
  const { request } = await shop.request("/items/broken");
  assert.deepEqual([request.app, request.route, request.error], ["store", "/items/[name]", "RangeError"]);
  assertThrownAt(request, shop.lineOf("app/items/[name]/page.jsx", "fault: item"));
  assert.equal((await fetch(`${shop.url}/_telemetry`, { method: "POST", body: "{}" })).status, 404);
  assert.equal(shop.records().filter(({ kind }) => kind === "process.start").length, 1);
  const { traceId } = (await shop.request("/api/orders/later")).request;
  const late = await shop.record((record) => record.traceId === traceId && record.exception);
  assertThrownAt(late, shop.lineOf("lib/price.js", "fault: price"));
  await server.stop();
});

test("a standalone server, which reads no config, is traced too", async () => {
  const env = { HOSTNAME: "127.0.0.1", PORT: await freePort(), AGENT_TELEMETRY_DIR: join(shop.cwd, "logs") };
  const server = await shop.start([BINARIES.node24, ".next/standalone/server.js"], env);
  await server.printed(/own register ran/);
  const { request } = await shop.request("/api/orders/free");
  assert.deepEqual([request.app, request.route, request.exception.name], ["store", "/api/orders/[id]", "TypeError"]);
});
