// The tools that hooks are made of, and `instrument` itself.

import assert from "node:assert/strict";
import http from "node:http";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { createTelemetrySync, memorySink } from "../../mod.ts";
import { instrument } from "../../instrument.ts";
import { resolveOptions } from "../../src/auto/options.ts";
import { patchFunction } from "../../src/auto/patch.ts";
import { readLog } from "../support/files.js";
import { run } from "../support/processes.js";
import { ROOT, RUNTIMES } from "../support/runtimes.js";
import { listen } from "../support/servers.js";
import { ENV, project } from "./project.js";

const urlOf = (path) => pathToFileURL(join(ROOT, path)).href;

test("a patched function keeps its name, length and properties, and the patch can be undone", () => {
  const original = Object.assign(function query(_text, _values) {}, {
    [promisify.custom]: 1,
    extra: 2,
  });
  const target = { query: original };
  const undo = patchFunction(target, "query", () => "patched");
  const { name, length, extra, [promisify.custom]: custom } = target.query;
  assert.deepEqual([name, length, custom, extra, target.query()], [
    "query",
    2,
    1,
    2,
    "patched",
  ]);
  undo();
  assert.equal(target.query, original);

  const heir = Object.create(target);
  patchFunction(heir, "query", (call) => call())();
  assert.deepEqual(Reflect.ownKeys(heir), []);
  assert.equal(
    patchFunction(Object.freeze(target), "query", () => {}),
    undefined,
  );
});

test("a hook that throws, before the call or after it, costs the app nothing", () => {
  const fail = () => assert.fail("the hook's own fault");
  for (const around of [fail, (call) => fail(call())]) {
    let calls = 0;
    const error = new Error("the app's own");
    const target = {
      count: (step) => calls += step,
      fail: () => assert.fail(error),
    };
    for (const key of ["count", "fail"]) patchFunction(target, key, around);
    assert.equal(target.count(2), 2);
    assert.throws(target.fail, (thrown) => thrown === error);
  }
});

test("undoing a patch leaves a later one by others in place", () => {
  const target = { name: () => "app" };
  const undo = patchFunction(target, "name", (call) => `ours ${call()}`);
  const ours = target.name;
  target.name = () => `theirs ${ours()}`;
  undo();
  assert.equal(target.name(), "theirs app");
});

test("instrument traces a process once, and stop() undoes it", async (t) => {
  const watched = () => [
    fetch,
    console.warn,
    http.Server.prototype.emit,
    process.emit,
    process.env.AGENT_TELEMETRY_PARENT,
  ];
  const before = watched();
  const sink = memorySink();
  const telemetry = createTelemetrySync({ sinks: [sink] });
  const tracing = await instrument({ telemetry, skip: ["console"] });
  await instrument({ telemetry });
  const server = await listen((_req, res) => res.end());
  t.after(server.close);
  await (await fetch(server.url)).text();
  const kinds = () => sink.events.map(({ kind }) => kind).sort();
  assert.deepEqual(kinds(), ["external.call", "http.request", "process.start"]);
  assert.ok(!sink.events[0].traced.includes("console"));

  tracing.stop();
  assert.deepEqual(watched(), before);
  await (await fetch(server.url)).text();
  assert.equal(kinds().length, 3);
});

test("a wrong option is refused by name", async () => {
  const telemetry = createTelemetrySync({ sinks: [] });
  for (
    const wrong of [{ telemetry: {} }, { skip: "pg" }, { propagateTo: "a" }, {
      pendingAfterMs: 0,
    }, { blockedAfterMs: "1" }]
  ) {
    await assert.rejects(
      instrument({ telemetry, ...wrong }),
      new RegExp(`"${Object.keys(wrong)}" must be`),
    );
  }
});

test("trace headers may go to loopback and to the listed hosts alone", () => {
  const hosts = [
    "API.example.com",
    "*.internal",
    "billing:8080",
    "https://pay.example.com/",
  ];
  const { propagateTo } = resolveOptions({
    telemetry: { emit() {} },
    propagateTo: hosts,
  });
  const allowed =
    "localhost:3000 a.localhost 127.8.0.1 [::1] api.example.com:81 a.b.internal billing:8080 pay.example.com";
  const refused = "example.com xapi.example.com localhost.example.com 127.0.0.1.example.com notinternal billing:8081";
  const chosen = `${allowed} ${refused}`.split(" ").filter((host) => propagateTo(new URL(`http://${host}/`)));
  assert.deepEqual(chosen, allowed.split(" "));
});

const library = (folder, name, version, files, fields) => ({
  [`${folder}/package.json`]: JSON.stringify({ name, version, ...fields }),
  ...Object.fromEntries(
    Object.entries(files).map(([file, text]) => [`${folder}/${file}`, text]),
  ),
});
const COMMONJS = { "index.js": "exports.api = { ask: () => 'plain' };" };
const STORED = "node_modules/.pnpm/dual@2.1.0/node_modules/dual";

for (const [runtime, command] of Object.entries(RUNTIMES)) {
  test(`${runtime}: a hook reaches each copy that it knows, and loads no CommonJS for nothing`, async () => {
    const cwd = project({
      ...library("node_modules/common", "common", "2.0.0", COMMONJS),
      ...library("node_modules/future", "future", "3.0.0", COMMONJS),
      ...library("node_modules/unused", "unused", "2.0.0", {
        "index.js": "console.log('loaded');",
      }),
      ...library(STORED, "dual", "2.1.0", {
        ...COMMONJS,
        "index.mjs": "export const api = { ask: () => 'plain' };",
      }, {
        exports: { import: "./index.mjs", require: "./index.js" },
      }),
      // Only a workspace's package depends on the dual one, so the app itself can't resolve it.
      ...library("packages/db", "db", "1.0.0", {
        "imported.mjs": 'export { api } from "dual";',
        "required.cjs": 'module.exports = require("dual");',
      }),
      "app.js": `import common from "common"; import future from "future";
        import * as imported from "./packages/db/imported.mjs"; import required from "./packages/db/required.cjs";
        console.log([common, future, imported, required].map(({ api }) => api.ask()).join());`,
      "main.js": `import { startTracing } from "${urlOf("src/auto/start_tracing.ts")}";
        const hooks = ["common", "future", "unused", "dual"].map((name) => ({
          name,
          packages: { [name]: ["2", "3"] },
          setUp: ({ onLoad, patch }) => onLoad(name, ["index.js", "index.mjs"], ({ api }) => patch(api, "ask", () => "hooked")),
        }));
        hooks.push({ name: "broken", setUp() { throw new Error("no"); } });
        const telemetry = { emit: ({ traced }) => console.log(traced.join()) };
        await startTracing({ telemetry, skip: ["blocked"] }, { hooks, startedBy: "run" }).ready;
        await import("./app.js");`,
    }, { "packages/db/node_modules/dual": STORED });
    const { stdout, stderr } = await run([...command, "main.js"], {
      cwd,
      env: ENV,
    });
    assert.equal(
      stdout,
      "common,unused,dual\nhooked,plain,hooked,hooked\n",
      stderr,
    );
  });
}

for (
  const [runtime, flag] of Object.entries({
    node24: "--import",
    bun: "--preload",
    deno: "--preload",
  })
) {
  test(`${runtime}: /auto takes its defaults from the environment, and exports its telemetry`, async () => {
    const cwd = project({
      "main.js": `import { telemetry } from "${
        urlOf("auto.ts")
      }"; console.log("skipped"); telemetry.log("info", "own");`,
    });
    const env = {
      ...ENV,
      AGENT_TELEMETRY_APP: "till",
      AGENT_TELEMETRY_SKIP: "pg, console",
    };
    await run([
      ...RUNTIMES[runtime],
      `${flag}=${join(ROOT, "auto.ts")}`,
      "main.js",
    ], { cwd, env });
    const records = readLog(join(cwd, "logs")).map((
      { kind, app, message },
    ) => [kind, app, message]);
    assert.deepEqual(records, [["process.start", "till", undefined], [
      "log",
      "till",
      "own",
    ]]);
  });
}
