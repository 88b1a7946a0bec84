// A process that dies, or can't start, leaves one record with its line, and ends as it would have.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { readLog } from "../support/files.js";
import { run } from "../support/processes.js";
import { ROOT, RUNTIMES } from "../support/runtimes.js";
import { listen } from "../support/servers.js";
import { ENV, lineOf, project, runAuto, serverSource, STARTS, withoutColumn } from "./project.js";

const { node20: _, ...CURRENT } = STARTS;

const SERVER = serverSource(`
  async forgotten() { save(); await new Promise(() => {}); },
  callback() { setTimeout(() => { throw new RangeError("in a callback"); }); },
  guard() { process.on("uncaughtException", () => {}).on("unhandledRejection", () => {}); },
  leave() { process.removeAllListeners("uncaughtException").on("uncaughtException", () => process.exit(3)); },
`) + 'async function save() { await null; throw new TypeError("not saved"); }';

async function onlyCrashOf(app, code = 1) {
  assert.equal((await app.ended).code, code, app.stderr);
  const crashes = app.records("process.crash");
  assert.equal(crashes.length, 1, JSON.stringify(crashes) + app.stderr);
  return crashes[0];
}

for (const [runtime, start] of Object.entries(STARTS)) {
  test(`${runtime}: a forgotten await is a crash of its request`, async (t) => {
    const app = runAuto(t, project({ "server.js": SERVER }), [
      ...start,
      "server.js",
    ]);
    const traceId = "4bf92f3577b34da6a3ce929d0e0e4736";
    const headers = { traceparent: `00-${traceId}-00f067aa0ba902b7-01` };
    await assert.rejects(fetch(`${await app.url()}/forgotten`, { headers }));
    const crash = await onlyCrashOf(app);
    assert.deepEqual(
      [
        crash.traceId,
        crash.path,
        crash.error,
        withoutColumn(crash.site),
        crash.attrs,
      ],
      [
        traceId,
        "/forgotten",
        "TypeError",
        `server.js:${lineOf(SERVER, "not saved")}`,
        undefined,
      ],
    );
    assert.match(app.stderr, /not saved/);
  });
}

for (const [runtime, start] of Object.entries(CURRENT)) {
  test(`${runtime}: an error that the app survives is a log, and one that it exits on a crash`, async (t) => {
    const app = runAuto(t, project({ "server.js": SERVER }), [
      ...start,
      "server.js",
    ]);
    const url = await app.url();
    await fetch(`${url}/guard`);
    await fetch(`${url}/callback`);
    fetch(`${url}/forgotten`).catch(() => {});
    const errors = (await app.recorded("log", 3)).filter(({ level }) => level === "error");
    assert.deepEqual(errors.map(({ message }) => message).sort(), [
      "in a callback",
      "not saved",
    ]);
    assert.deepEqual(app.records("process.crash"), []);

    await fetch(`${url}/leave`);
    await fetch(`${url}/callback`).catch(() => {});
    const { error, path } = await onlyCrashOf(app, 3);
    assert.deepEqual([error, path], ["RangeError", "/callback"]);
  });

  test(`${runtime}: a failed start is recorded once, with its line`, async (t) => {
    const taken = await listen();
    t.after(taken.close);
    const listening = `import http from "node:http";\n\nconst server = http.createServer().listen(${
      new URL(taken.url).port
    }, "127.0.0.1");`;
    const cases = [
      ["main.js", {
        "main.js": 'import "./cart.js";',
        "cart.js": "\n\nconst total = (;",
      }, "cart.js:3"],
      ["main.js", {
        "main.js": '// import "./gone.js";\n\nimport "./gone.js";',
      }, "main.js:3"],
      [
        "main.cjs",
        { "main.cjs": '\n\nrequire("not-installed");' },
        "main.cjs:3",
      ],
      ["main.js", { "main.js": listening }, "main.js:3"],
      // Express 5 hands the error to the app in this way.
      [
        "main.js",
        { "main.js": `${listening}\nserver.on("error", () => {});` },
        "main.js:3",
        0,
      ],
    ];
    for (const [main, files, site, code] of cases) {
      const crash = await onlyCrashOf(
        runAuto(t, project(files), [...start, main]),
        code,
      );
      assert.deepEqual([withoutColumn(crash.site), crash.attrs, crash.app], [
        site,
        { phase: "start" },
        "shop",
      ]);
    }
  });

  test(`${runtime}: an app that only makes a telemetry records its crash, and ends as it would`, async () => {
    for (
      const fault of [
        'setTimeout(() => { throw new Error("boom"); });',
        'Promise.reject(new Error("boom"));',
      ]
    ) {
      const cwd = project({
        "main.js": `import { createTelemetry } from "${pathToFileURL(join(ROOT, "mod.ts"))}";
          await createTelemetry(); await createTelemetry(); ${fault} setTimeout(() => console.log("alive"), 5000);`,
      });
      const { code, stdout, stderr } = await run([
        ...RUNTIMES[runtime],
        "main.js",
      ], { cwd, env: ENV });
      assert.deepEqual([code, stdout], [1, ""]);
      assert.match(stderr, /boom/);
      const records = readLog(join(cwd, "logs"));
      assert.deepEqual(
        records.map(({ kind, exception }) => [kind, exception.message]),
        [["process.crash", "boom"]],
      );
    }
  });
}

test("a syntax error in CommonJS is placed in its own file, and not where that is required", async (t) => {
  const cwd = project({
    "main.cjs": 'require("./cart.cjs");',
    "cart.cjs": "\nconst total = (;",
  });
  const crash = await onlyCrashOf(
    runAuto(t, cwd, [...STARTS.node20, "main.cjs"]),
  );
  assert.equal(crash.site, "cart.cjs:2:16");
  assert.match(
    crash.exception.stack,
    /^SyntaxError: .*\n +at .*cart\.cjs:2:16/,
  );
});

test("a failed start is read through a task runner's labels", async (t) => {
  const cwd = project({ "main.js": "\nconst total = (;" });
  const app = runAuto(t, cwd, [
    "sh",
    "-c",
    "node main.js 2>&1 | sed 's/^/[api] /'",
  ]);
  assert.equal((await onlyCrashOf(app, 0)).site, "main.js:2:16");
});

test("an app that prints why it can't start, and exits by itself, has crashed", async (t) => {
  const cwd = project({ "main.js": '\nconsole.error("PORT is not set");\nprocess.exit(1);' });
  const app = runAuto(t, cwd, [...STARTS.node24, "main.js"]);
  const { site, attrs, exception, traceId } = await onlyCrashOf(app);
  assert.deepEqual([withoutColumn(site), attrs, exception.message], [
    "main.js:2",
    { phase: "start" },
    "PORT is not set",
  ]);
  assert.equal(app.records("log")[0].traceId, traceId);
});

test("outside any request, healthy work shares a trace, and each repeat of a failure has its own", async (t) => {
  const lines = ['log("one")', 'log("two")', 'error("down")', 'error("down")', 'error("gave up: down")'];
  const cwd = project({ "main.js": lines.map((line) => `console.${line};`).join("\n") });
  const app = runAuto(t, cwd, [...STARTS.node24, "main.js"]);
  await app.ended;
  const traces = app.records("log").map(({ traceId }) => traceId);
  assert.deepEqual(traces.map((id) => traces.indexOf(id)), [0, 0, 2, 3, 3]);
});

test("NestJS's logger is recorded once a call, and tells why an app can't start", async (t) => {
  const source = `import { Logger, Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
new Logger("Mail").warn("no key");
class App {}
Module({ providers: [{ provide: "db", useFactory: () => { throw new RangeError("no database"); } }] })(App);
await NestFactory.create(App, { logger: ["warn", "error"] });`;
  const cwd = project({ "main.js": source }, { node_modules: join(ROOT, "tests/servers/node_modules") });
  const app = runAuto(t, cwd, [...STARTS.node24, "main.js"]);
  const crash = await onlyCrashOf(app);
  assert.deepEqual([crash.error, withoutColumn(crash.site), crash.attrs], ["RangeError", "main.js:5", {
    phase: "start",
  }]);
  const [warning, ...others] = app.records("log");
  assert.deepEqual([warning.message, warning.attrs, withoutColumn(warning.site)], [
    "no key",
    { context: "Mail" },
    "main.js:3",
  ]);
  assert.deepEqual(others.map(({ traceId }) => traceId), [crash.traceId]);
});

test("an error without frames gets the line that threw it", async (t) => {
  const cwd = project({ "main.cjs": 'require("fs").readFile("gone", (error) => {\n  throw error;\n});' });
  const app = runAuto(t, cwd, [...STARTS.node24, "main.cjs"]);
  const { traceId } = await onlyCrashOf(app);
  assert.deepEqual(app.records("log").map((log) => [log.traceId, withoutColumn(log.site)]), [[traceId, "main.cjs:2"]]);
});

test("an app that moves on to a free port has not crashed", async (t) => {
  const taken = await listen();
  t.after(taken.close);
  const source = `import http from "node:http";
    const server = http.createServer().listen(${new URL(taken.url).port}, "127.0.0.1");
    server.on("error", () => server.listen(0, "127.0.0.1", () => server.close()));`;
  const app = runAuto(t, project({ "main.js": source }), ["node", "main.js"]);
  assert.equal((await app.ended).code, 0);
  assert.deepEqual(app.records().map(({ kind }) => kind), ["process.start"]);
});

test("on Deno, an error whose event the app cancels is no crash", async (t) => {
  const source = `addEventListener("error", (event) => event.preventDefault());
    setTimeout(() => { throw new Error("lived"); });`;
  const app = runAuto(t, project({ "main.js": source }), [
    ...STARTS.deno,
    "main.js",
  ]);
  assert.equal((await app.ended).code, 0);
  assert.deepEqual(app.records().map(({ kind }) => kind), [
    "process.start",
    "log",
  ]);
});

test("what an app printed before it died does not make a second crash, or a failed start", async (t) => {
  const source = `console.error("SyntaxError: a bad body"); console.error("error: a logger's line");
    Deno.serve({ hostname: "127.0.0.1", port: 0 }, () => new Response());
    setTimeout(() => { throw new Error("late"); });`;
  const crash = await onlyCrashOf(runAuto(t, project({ "main.js": source }), [...STARTS.deno, "main.js"]));
  assert.deepEqual([crash.exception.message, crash.attrs], ["late", undefined]);
});

test("on Deno, a thrown value that is no error is one crash", async (t) => {
  const app = runAuto(t, project({ "main.cjs": 'throw "no config";' }), [...STARTS.deno, "main.cjs"]);
  assert.equal((await onlyCrashOf(app)).exception.message, "no config");
});
