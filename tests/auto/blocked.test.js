// A blocked event loop is named by its function and line. What only looks like one is not.

import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { sleep } from "../support/waiting.js";
import { lineOf, project, runAuto, serverSource, STARTS, withoutColumn } from "./project.js";

const SPIN = "for (const end = Date.now() + 900; Date.now() < end;);";
const FUNCTIONS = `
import { execSync } from "node:child_process";

function priceCart() {
  const total = 0;
  ${SPIN} // busy
  return total;
}

function resize() {
  const seconds = 0.9;
  execSync("sleep " + seconds);
  return seconds;
}

function retry() {
  while (true);
}
`;
// Deno runs TypeScript as other lines than were written.
const TYPES = "interface Cart {\n\n  total: number;\n\n}\n\n\n";
const SERVER = FUNCTIONS +
  serverSource(
    "priceCart, resize, retry",
    'import http from "node:http"; import "./heavy.js";',
  );

for (const [runtime, start] of Object.entries(STARTS)) {
  test(`${runtime}: a busy loop and a blocking call are named, and loading or a suspended process is not`, async (t) => {
    const [file, source] = runtime === "node20" ? ["server.js", SERVER] : ["server.ts", TYPES + SERVER];
    const app = runAuto(t, project({ [file]: source, "heavy.js": SPIN }), [
      ...start,
      file,
    ]);
    const url = await app.url();
    await fetch(url);

    const [{ pid }] = await app.recorded("process.start");
    process.kill(pid, "SIGSTOP");
    await sleep(1200);
    process.kill(pid, "SIGCONT");
    await fetch(url);
    await app.recorded("http.request", 2);

    await fetch(`${url}/priceCart`);
    await app.recorded("process.blocked");
    await fetch(`${url}/resize`);
    const blocked = await app.recorded("process.blocked", 2);
    assert.deepEqual(
      blocked.map(({ site, attrs }) => [withoutColumn(site), attrs.function]),
      [
        [`${file}:${lineOf(source, "// busy")}`, "priceCart"],
        [`${file}:${lineOf(source, '"sleep "')}`, "resize"],
      ],
    );
    for (const { blocked_ms } of blocked) {
      assert.ok(blocked_ms > 800, `${blocked_ms} ms`);
    }
  });
}

test("on Node a loop that never ends is recorded while it runs, with its request", async (t) => {
  const app = runAuto(t, project({ "server.js": SERVER, "heavy.js": "" }), [
    "node",
    "server.js",
  ]);
  fetch(`${await app.url()}/retry`).catch(() => {});
  const [{ site, path, attrs }] = await app.recorded("process.blocked");
  assert.deepEqual(
    [withoutColumn(site), path, attrs],
    [`server.js:${lineOf(SERVER, "while (true)")}`, "/retry", {
      function: "retry",
      ongoing: true,
    }],
  );
});

test("a paused debugger is not a blocked loop", async (t) => {
  const source = SERVER.replace(
    "priceCart,",
    "priceCart, pause() { debugger; },",
  );
  const app = runAuto(t, project({ "server.js": source, "heavy.js": "" }), [
    "node",
    "--inspect=127.0.0.1:0",
    "server.js",
  ]);
  const url = await app.url();
  const socket = new WebSocket((await app.printed(/ws:\S+/))[0]);
  const received = (text) =>
    new Promise((resolve) =>
      socket.addEventListener(
        "message",
        ({ data }) => data.includes(text) && resolve(),
      )
    );
  socket.onopen = () => socket.send('{ "id": 1, "method": "Debugger.enable" }');
  await received("debuggerId");
  const answered = fetch(`${url}/pause`);
  await received("Debugger.paused");
  await sleep(1500);
  socket.close();
  await answered;

  await fetch(`${url}/priceCart`);
  await app.recorded("http.request", 2);
  const blocked = await app.recorded("process.blocked");
  assert.deepEqual(blocked.map(({ attrs }) => attrs.function), ["priceCart"]);
});

for (const runtime of ["bun", "deno"]) {
  test(`${runtime}: a loop that never ends is recorded, without a line`, async (t) => {
    const app = runAuto(t, project({ "server.js": SERVER, "heavy.js": "" }), [...STARTS[runtime], "server.js"]);
    fetch(`${await app.url()}/retry`).catch(() => {});
    const [{ site, app: name, attrs, traceId }] = await app.recorded("process.blocked");
    assert.deepEqual([site, name, attrs, traceId.length], [undefined, "shop", { ongoing: true }, 32]);
  });
}
