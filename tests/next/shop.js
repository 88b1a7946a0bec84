// The app in ./app as a user has it: outside the checkout, with the packed package, run by the real Next.js.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { after } from "node:test";
import { launchChromium } from "../support/chromium.js";
import { readLog, save } from "../support/files.js";
import { packedProject } from "../support/packed.js";
import { run, start } from "../support/processes.js";
import { BINARIES } from "../support/runtimes.js";
import { listen } from "../support/servers.js";
import { waitFor } from "../support/waiting.js";

const PATIENCE_MS = 200_000;
export const NEXT = [BINARIES.node24, "node_modules/next/dist/bin/next"];
export const ON_LOOPBACK = ["--hostname", "127.0.0.1", "--port", "0"];
export const COMMAND = [BINARIES.node24, "node_modules/@x/agent-telemetry/dist/cli.js"];
/** Keeps Next from looking up advisories, and from writing an AGENTS.md. */
export const QUIET = "agentRules: false, experimental: { agentUpgrade: false, cpus: 1 }";

/** Refuses each client as PostgreSQL does, which is all that it takes for a query to be recorded. */
async function startArchive() {
  const fields = Buffer.from("SFATAL\0C3D000\0Mthe archive is closed\0\0");
  const refusal = Buffer.concat([Buffer.from([69, 0, 0, 0, fields.length + 4]), fields]);
  const server = createServer((socket) => socket.on("error", () => {}).once("data", () => socket.write(refusal)));
  await new Promise((resolve) => server.unref().listen(0, "127.0.0.1", resolve));
  return `postgres://shop@127.0.0.1:${server.address().port}/shop`;
}

/** `files` are added to the app. All that is started ends with the test file. */
export async function openShop(files) {
  const cwd = await packedProject(join(import.meta.dirname, "app"), join(import.meta.dirname, "node_modules"));
  const write = (file, text) => save(join(cwd, file), text);
  const read = (file) => readFileSync(join(cwd, file), "utf8");
  for (const [file, text] of Object.entries(files)) write(file, text);

  // It is also the registry that Next asks for a newer version, and refuses that.
  const calls = [];
  const warehouse = await listen((request, response) => {
    calls.push({ path: request.url, traceparent: request.headers.traceparent });
    response.writeHead(request.url === "/stock" ? 200 : 500).end();
  });
  const env = { WAREHOUSE: warehouse.url, ARCHIVE: await startArchive(), npm_config_registry: warehouse.url };
  const cleanUps = [warehouse.close];
  after(() => Promise.all(cleanUps.map((cleanUp) => cleanUp())));

  const shop = {
    cwd,
    calls,
    read,
    write,
    records: () => readLog(join(cwd, "logs")),
    /** Resolves to the first record that passes. */
    record: (isWanted) => waitFor(() => shop.records().find(isWanted), PATIENCE_MS / 4),
    run: (command) => run(command, { cwd, env, timeout: PATIENCE_MS }),

    async start(command, moreEnv) {
      const server = start(command, { cwd, env: { ...env, ...moreEnv }, group: true, timeout: PATIENCE_MS });
      cleanUps.push(() => server.stop("SIGKILL"));
      [shop.url] = await server.printed(/http:\/\/127\.0\.0\.1:\d+/, PATIENCE_MS);
      return server;
    },

    /** Resolves to the status, the request's record and the others of its trace. */
    async request(path, init) {
      const response = await fetch(shop.url + path, { redirect: "manual", ...init });
      await response.text();
      const [, traceId] = response.headers.get("traceparent").split("-");
      const request = await shop.record((record) => record.kind === "http.request" && record.traceId === traceId);
      const others = shop.records().filter((record) => record.traceId === traceId && record.spanId !== request.spanId);
      return { status: response.status, request, others };
    },

    async openPage() {
      const browser = await launchChromium();
      cleanUps.push(() => browser.close());
      const page = await browser.newPage();
      page.setDefaultTimeout(PATIENCE_MS);
      // Next's error overlay would keep the server busy with its own source maps for many seconds.
      await page.route(/__nextjs_(original-stack|source-map)/, (route) => route.abort());
      await page.goto(shop.url);
      await page.getByText("Coupon").waitFor();
      return page;
    },

    /** `file:line` of the line that ends in this comment, as the file is now. */
    lineOf: (file, comment) => `${file}:${read(file).split("\n").findIndex((line) => line.endsWith(comment)) + 1}`,

    async findings() {
      const { stdout } = await shop.run([...COMMAND, "summary", "--json"]);
      return JSON.parse(stdout).findings;
    },
  };
  return shop;
}

/** Next's error overlay would be in the way of a pointer. */
export const click = (page, text) => page.getByText(text, { exact: true }).dispatchEvent("click");

export function assertThrownAt({ exception }, line) {
  assert.ok(exception.stack.split("\n").find((frame) => /^\s+at /.test(frame)).includes(`/${line}:`), exception.stack);
}

/** The order's route makes one record of each piece of its work, with its line. */
export async function assertOrderIsTraced(shop) {
  const route = "app/api/orders/[id]/route.js";
  const { request, others } = await shop.request("/api/orders/1?token=hunter2");
  assert.deepEqual([request.path, request.route, request.status], ["/api/orders/1", "/api/orders/[id]", 200]);
  const work = others.filter(({ kind }) => kind === "external.call" || kind === "db.query");
  assert.deepEqual(work.map(({ operation }) => operation), ["GET /stock", "create", "select"]);
  assert.ok(work.every(({ parentSpanId }) => parentSpanId === request.spanId));
  assert.ok(work[0].site.startsWith(`${shop.lineOf(route, "work: call")}:`), work[0].site);
  assert.ok(work[2].site.startsWith(`${shop.lineOf("lib/stock.js", "work: query")}:`), work[2].site);
  assert.ok(shop.calls.findLast(({ path }) => path === "/stock").traceparent.includes(work[0].spanId));
  return others;
}

export async function assertFaultIsPlaced(shop) {
  const { request, others } = await shop.request("/api/orders/free");
  assert.deepEqual([request.route, request.status], ["/api/orders/[id]", 500]);
  assertThrownAt(request, shop.lineOf("lib/price.js", "fault: price"));
  assert.deepEqual(others.filter(({ exception }) => exception), []);
}

export async function assertAnswerIsPlaced(shop) {
  const { request } = await shop.request("/api/orders/shut");
  assert.ok(request.site?.startsWith(`${shop.lineOf("app/api/orders/[id]/route.js", "fault: answer")}:`), request.site);
  return request;
}

/** Next would bundle this driver, out of any hook's reach. */
export async function assertBundledDriverIsTraced(shop) {
  const { others } = await shop.request("/api/orders/archived");
  assert.ok(
    others.some(({ provider, status }) => provider === "postgres" && status === "error"),
    JSON.stringify(others),
  );
}
