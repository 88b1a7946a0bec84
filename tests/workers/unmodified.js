// What has to hold for `fixtures/unmodified`, under wrangler and under Vite alike.

import assert from "node:assert/strict";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import { after, before, test } from "node:test";
import { readLog, save, tempDir } from "../support/files.js";
import { start } from "../support/processes.js";
import { waitFor } from "../support/waiting.js";

const FIXTURE = join(import.meta.dirname, "fixtures/unmodified");

/** A copy of the fixture, with `files` added and only `packages` installed. */
export function createProject(packages, files = {}) {
  const cwd = tempDir();
  cpSync(FIXTURE, cwd, { recursive: true });
  for (const [name, target] of Object.entries(packages)) {
    mkdirSync(dirname(join(cwd, "node_modules", name)), { recursive: true });
    symlinkSync(join(import.meta.dirname, target), join(cwd, "node_modules", name));
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  return cwd;
}

export async function startDevServer(cwd, command, ready = /Ready on (http:\S+)/) {
  const env = { XDG_CONFIG_HOME: tempDir(), WRANGLER_REGISTRY_PATH: tempDir(), CI: "1" };
  const dev = start(command, { cwd, env, group: true, timeout: 200_000 });
  const [, url] = await dev.printed(ready, 90_000);
  const records = () => existsSync(join(cwd, "logs")) ? readLog(join(cwd, "logs")) : [];
  const find = (fields) =>
    waitFor(() => records().find((record) => Object.entries(fields).every(([k, v]) => record[k] === v)), 30_000);
  async function get(path) {
    const response = await fetch(url + path);
    return { status: response.status, text: await response.text() };
  }
  return { dev, url, cwd, records, find, get };
}

/** `file:line` of the fixture's line that ends in this comment. */
export function lineOf(comment, file = "src/index.ts") {
  const lines = readFileSync(join(FIXTURE, file), "utf8").split("\n");
  return `${file}:${lines.findIndex((line) => line.endsWith(`// ${comment}`)) + 1}`;
}

const withoutColumn = (site) => site?.replace(/:\d+$/, "");
const firstAppFrame = ({ exception }) => /\/(src\/(?:index|room)\.ts:\d+)/.exec(exception.stack)?.[1];

export function testUnmodifiedWorker(startApp) {
  const upstream = createServer((request, response) =>
    request.url === "/" && response.end(request.headers.traceparent)
  );
  let app, upstreamUrl;
  before(async () => {
    await once(upstream.listen(0, "127.0.0.1"), "listening");
    upstreamUrl = `http://127.0.0.1:${upstream.address().port}/`;
    app = await startApp();
  });
  after(async () => {
    upstream.close().closeAllConnections();
    await app.dev.stop();
  });

  test("a request is one tree through its route, the console, D1, fetch and a Durable Object's SQL", async () => {
    const { text } = await app.get(`/rooms/7?upstream=${upstreamUrl}`);
    const request = await app.find({ path: "/rooms/7" });
    assert.deepEqual([request.route, request.app, request.parentSpanId], ["/rooms/:id", "unmodified-shop", undefined]);
    const under = ({ spanId }) => app.records().filter(({ parentSpanId }) => parentSpanId === spanId);
    const [log, query, call, rpc, ...others] = under(request);
    assert.deepEqual([log.message, query.provider, call.httpStatus, rpc.operation, others], [
      "joining",
      "d1",
      200,
      "rpc.join",
      [],
    ]);
    assert.deepEqual(
      [log, query, call].map(({ site }) => withoutColumn(site)),
      ["warn", "query", "fetch"].map((each) => lineOf(each)),
    );
    assert.deepEqual(JSON.parse(text), [["hush"], `00-${call.traceId}-${call.spanId}-01`]);
    const [, insert] = under(under(rpc)[0]);
    assert.deepEqual([insert.statement, withoutColumn(insert.site)], [
      "INSERT INTO guests VALUES (?)",
      lineOf("insert", "src/room.ts"),
    ]);
    assert.deepEqual([
      ...new Set(app.records().filter(({ kind }) => kind !== "process.start").map(({ traceId }) => traceId)),
    ], [request.traceId]);
  });

  test("an exception is at its line of source, whoever catches it", async () => {
    for (const name of ["broken", "uncaught"]) {
      assert.equal((await app.get(`/${name}`)).status, 500);
      assert.equal(firstAppFrame(await app.find({ path: `/${name}` })), lineOf(name));
    }
    await app.get("/mistype");
    assert.equal(firstAppFrame(await app.find({ name: "Room.mistype" })), lineOf("mistype", "src/room.ts"));
  });

  test("a refusal has its line and its text", async () => {
    await app.get("/refused");
    const { site, caller, detail } = await app.find({ path: "/refused" });
    assert.equal(caller, undefined);
    assert.deepEqual([withoutColumn(site), detail], [lineOf("refused"), '{"reason":"no name"}']);
  });

  test("a rejection that nothing awaits is a failure in its trace", async () => {
    await app.get("/background");
    const { spanId } = await app.find({ path: "/background" });
    const log = await app.find({ parentSpanId: spanId, level: "error" });
    assert.deepEqual([log.exception.message, firstAppFrame(log)], ["Floating", lineOf("floating")]);
  });

  test("so is an error in a WebSocket's listener", async () => {
    const socket = new WebSocket(`${app.url.replace("http", "ws")}/socket`);
    await once(socket, "open");
    socket.send("hush");
    assert.equal((await once(socket, "message"))[0].data, "kept");
    socket.close();
    assert.equal(
      firstAppFrame(await app.find({ message: "RangeError in a WebSocket's listener" })),
      lineOf("listener"),
    );
  });

  test("a request that hangs says what it waits for, and neither an open stream nor an object that is reset hangs", async (t) => {
    const client = new AbortController();
    t.after(() => client.abort());
    const begin = (path) => fetch(app.url + path, { signal: client.signal }).catch(() => {});
    begin(`/stream`);
    await app.get("/reset");
    begin(`/hang/1?upstream=${upstreamUrl}never`);
    begin("/forgotten");
    const forgotten = await app.find({ kind: "http.pending", path: "/forgotten" });
    assert.equal(withoutColumn(forgotten.site), lineOf("forgotten"));
    const isOther = ({ kind, path }) => kind === "http.pending" && path !== "/forgotten";
    await app.find({ kind: "http.pending", path: "/hang/1" });
    const { route, waitingFor, site } = app.records().find(isOther);
    assert.deepEqual([route, withoutColumn(site)], ["/hang/:id", lineOf("hang")]);
    assert.match(waitingFor, /^call GET 127\.0\.0\.1:\d+\/never$/);
  });

  test("an edit reloads and is one boundary, after which lines are those of the new source", async () => {
    const starts = () => app.records().filter(({ kind }) => kind === "process.start").length;
    assert.equal(starts(), 1);
    const file = join(app.cwd, "src/index.ts");
    save(
      file,
      `\n\n${readFileSync(file, "utf8").replace("no name", "edited").replace("/uncaught", "/moved")}`,
    );
    await waitFor(async () => (await app.get("/refused").catch(() => {}))?.text.includes("edited"), 60_000);
    await app.get("/moved");
    const [name, line] = lineOf("uncaught").split(":");
    assert.equal(firstAppFrame(await app.find({ path: "/moved" })), `${name}:${Number(line) + 2}`);
    assert.equal(starts(), 2);
  });

  test("the terminal shows the Worker's own output alone, and the log holds no value", () => {
    const output = app.dev.stdout + app.dev.stderr;
    assert.match(output, /joining/);
    assert.deepEqual([...new Set(app.records().map((record) => record.app))], ["unmodified-shop"]);
    assert.doesNotMatch(output, /agent-telemetry-report|traceId/);
    assert.doesNotMatch(JSON.stringify(app.records()), /hush|upstream=/);
  });

  return () => app;
}
