// What an app can observe is the same with and without `run --auto`.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { run } from "../support/processes.js";
import { ROOT } from "../support/runtimes.js";
import { ENV, project, runAuto } from "./project.js";

const NODE_APP = `
import { once } from "node:events";
import http from "node:http";
import { DatabaseSync } from "node:sqlite";
import { mock } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

const server = http.createServer((req, res) => {
  if (req.url === "/stream") return res.write("a");
  res.writeHead(200, { "Set-Cookie": "a=1", "set-cookie": "b=2" }).end(req.headers["x-name"]);
});
await once(server.listen(0, "127.0.0.1"), "listening");
const url = "http://127.0.0.1:" + server.address().port;

mock.timers.enable({ apis: ["setTimeout", "Date"] });
await once(http.get(url, { agent: false }), "response");
console.log("logged");
mock.timers.runAll();
console.log("the fake clock moved by", Date.now());
mock.timers.reset();

const answer = await fetch(url, { headers: new Map([["x-name", "ada"]]).entries() });
console.log(answer.headers.getSetCookie(), await answer.text());

const controller = new AbortController();
globalThis.request = new Request(url + "/stream", { signal: controller.signal });
const body = (await fetch(request)).text().catch((error) => error.name);
for (const _ of [1, 2]) await sleep(1).then(() => gc());
controller.abort();
console.log(await body);

const db = new DatabaseSync(":memory:");
const nested = (depth) => depth ? nested(depth - 1) : db.exec("nonsense");
try {
  nested(9);
} catch (error) {
  console.log(error.stack.match(/at nested/g).length, Error.stackTraceLimit);
}

for (let line = 0; line < 3000; line++) process.stdout.write(".".repeat(200) + "\\n");
process.exit(3);
`;

test("on Node, headers, aborts, stacks, a fake clock and the last output are left alone", async (t) => {
  const cwd = project({ "app.js": NODE_APP });
  const { code, stdout } = await runAuto(t, cwd, ["node", "--expose-gc", "app.js"]).ended;
  const lines = stdout.trimEnd().split("\n");
  const expected = ["logged", "the fake clock moved by 0", "[ 'a=1', 'b=2' ] ada", "AbortError", "10 10"];
  assert.deepEqual([code, lines.slice(0, 5), lines.length], [3, expected, 3005]);
});

test("on Bun, Response keeps its identity, and a server's options may have private fields", async (t) => {
  const cwd = project({
    "app.js": `
      const Kept = Response;
      class Options {
        #port = 0;
        get port() { return this.#port; }
        hostname = "127.0.0.1";
        fetch() { return new Response(String(new Response().constructor === Kept)); }
      }
      const server = Bun.serve(new Options());
      console.log(await (await fetch(server.url)).text());
      server.stop();`,
  });
  const app = runAuto(t, cwd, ["bun", "app.js"]);
  assert.equal((await app.ended).stdout, "true\n");
  assert.equal(app.records("http.request").length, 1);
});

test("an app under Node's permission model runs untraced, and a note says so", async (t) => {
  const command = ["node", "--permission", "-p", "6 * 7"];
  const { code, stdout, stderr } = await runAuto(t, project({}), command).ended;
  assert.deepEqual([code, stdout], [0, "42\n"]);
  assert.match(stderr, /is not traced: under --permission/);
});

test("instrument leaves a mock alone, names a span that hangs, and can leave out fetch alone", async () => {
  const cwd = project({
    "app.js": `
      import { once } from "node:events";
      import http from "node:http";
      import { mock } from "node:test";
      import { createTelemetrySync } from "${join(ROOT, "mod.ts")}";
      import { instrument } from "${join(ROOT, "instrument.ts")}";

      const kinds = [];
      const hang = Promise.withResolvers();
      const write = (line) => (kinds.push(JSON.parse(line).kind), kinds.includes("http.pending") && hang.resolve(JSON.parse(line)));
      const telemetry = createTelemetrySync({ sinks: [{ write }] });
      const spy = console.debug = mock.fn();
      const tracing = await instrument({ telemetry, skip: ["fetch"], pendingAfterMs: 20 });
      const server = http.createServer((req, res) => telemetry.withSpan("lock", () => hang.promise).then(() => res.end()));
      await once(server.listen(0, "127.0.0.1"), "listening");
      const origin = "http://127.0.0.1:" + server.address().port;
      await fetch(origin);
      const callsOfFetch = kinds.filter((kind) => kind === "external.call").length;
      const dispatcher = globalThis[Symbol.for("undici.globalDispatcher.1")];
      await dispatcher.request({ origin, path: "/", method: "GET" });
      const { waitingFor, site } = await hang.promise;
      const result = [console.debug === spy, waitingFor, site.split(":", 2).join(":"), callsOfFetch, kinds.includes("external.call")];
      process.stdout.write(JSON.stringify(result), () => process.exit());`,
  });
  const { stdout, stderr } = await run(["node", "app.js"], { cwd, env: ENV });
  assert.equal(stdout, JSON.stringify([true, "span lock", "app.js:14", 0, true]), stderr);
});
