// `run --auto` reaches an app however it is started, and leaves the tools around it alone.

import assert from "node:assert/strict";
import { existsSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { cli, run } from "../support/processes.js";
import { ROOT, RUNTIMES } from "../support/runtimes.js";
import { waitFor } from "../support/waiting.js";
import { ENV, project, runAuto, serverSource, STARTS, withoutColumn } from "./project.js";

const SERVER = serverSource();
const FETCH_HANDLER = 'export default { fetch: () => new Response("ok") };';
const manifest = (fields) => JSON.stringify({ name: "shop", type: "module", ...fields });

async function assertTraced(app, name = "shop") {
  const answer = await fetch(`${await app.url()}/cart`);
  assert.equal(await answer.text(), "ok");
  const [request] = await app.recorded("http.request");
  assert.deepEqual([request.path, request.app], ["/cart", name]);
  assert.equal(app.records("process.start").length, 1);
  assert.doesNotMatch(app.stderr, /agent-telemetry/);
}

const WORKSPACE = {
  "package.json": manifest({ name: "root", workspaces: ["apps/*"] }),
  "pnpm-workspace.yaml": "packages: [apps/*]",
  "apps/api/package.json": manifest({
    name: "api",
    scripts: { dev: "node server.js" },
  }),
  "apps/api/server.js": SERVER,
};

for (const command of ["npm run dev -w api", "pnpm --filter api dev"]) {
  test(`${command} traces a workspace's app into the one log`, async (t) => {
    const cwd = project(WORKSPACE);
    const app = runAuto(t, cwd, command.split(" "));
    await assertTraced(app, "api");
    assert.deepEqual([...new Set(app.records().map((record) => record.app))], [
      "api",
    ]);
    assert.ok(!existsSync(join(cwd, "apps/api/logs")));
  });
}

test("a CommonJS app on Node 20, in a folder with a space, started without its suffix", async (t) => {
  const source = serverSource("", 'const http = require("node:http");');
  const cwd = project({
    "my shop/package.json": '{ "name": "shop" }',
    "my shop/server.js": source,
    "my tmp/x": "",
  });
  const env = { TMPDIR: join(cwd, "my tmp") };
  await assertTraced(
    runAuto(t, join(cwd, "my shop"), [...STARTS.node20, "server"], { env }),
  );
});

test("deno task, with the command itself on Bun", async (t) => {
  const config =
    '{ // A comment\n "tasks": { "name": "echo", "dev": "deno run -A server.js" }, "name": "@my/shop", "exports": "./server.js", }';
  const cwd = project({
    "package.json": "{}",
    "deno.json": config,
    "server.js": SERVER,
  });
  const options = {
    cli: [...RUNTIMES.bun, join(ROOT, "cli.ts")],
    env: { TMPDIR: cwd },
  };
  await assertTraced(
    runAuto(t, cwd, ["deno", "task", "dev"], options),
    "@my/shop",
  );
});

test("a Bun script that starts Node, with the command itself on Deno", async (t) => {
  const cwd = project({
    "package.json": manifest({ scripts: { dev: "node server.js" } }),
    "server.js": SERVER,
  });
  const options = {
    cli: [...RUNTIMES.deno, join(ROOT, "cli.ts")],
    env: { TMPDIR: cwd },
  };
  await assertTraced(runAuto(t, cwd, ["bun", "run", "dev"], options));
});

test("deno serve is traced when it is the command", async (t) => {
  const cwd = project({ "server.ts": FETCH_HANDLER });
  await assertTraced(
    runAuto(t, cwd, [
      "deno",
      "serve",
      "-RW",
      "--host",
      "127.0.0.1",
      "--port=0",
      "server.ts",
    ]),
  );
});

test("a server in node_modules is traced once it listens, and a tool that doesn't listen never is", async (t) => {
  const cwd = project({
    "node_modules/host/package.json": '{ "name": "host", "type": "module" }',
    "node_modules/host/build.js": 'console.error("building");',
    "node_modules/host/serve.js": SERVER,
  });
  const app = runAuto(t, cwd, [
    "sh",
    "-c",
    "node node_modules/host/build.js && node node_modules/host/serve.js",
  ]);
  await assertTraced(app);
  assert.ok(!app.records("log").some(({ message }) => message === "building"));
});

test("a cluster's workers and an app's helpers are traced, and are no start", async (t) => {
  const cwd = project({
    "server.js": SERVER,
    "helper.js": 'console.log("helping");',
    "main.js": `import cluster from "node:cluster"; import { execFileSync } from "node:child_process";
      if (cluster.isPrimary) execFileSync(process.execPath, ["helper.js"]), cluster.fork();
      else await import("./server.js");`,
  });
  const app = runAuto(t, cwd, ["node", "main.js"]);
  await assertTraced(app);
  assert.ok(app.records("log").some(({ message }) => message === "helping"));
});

const WATCHERS = [
  "tsx watch server.ts",
  "nodemon server.js",
  "node --watch server.js",
  "bun --hot server.ts",
  "deno run -A --watch server.ts",
];

/** In one write: `bun --hot` runs a file that is emptied first, and `node --watch` loses one that is replaced. */
function overwrite(file, source) {
  writeFileSync(file, source.padEnd(statSync(file).size), { flag: "r+" });
}

for (const command of WATCHERS) {
  test(`${command}: a start for each restart, and one crash for a syntax error`, async (t) => {
    const file = command.split(" ").at(-1);
    const cwd = project({ [file]: SERVER });
    const app = runAuto(t, cwd, command.split(" "));
    await assertTraced(app);

    /** A watcher may not be watching yet, so the file is saved again for as long as no restart shows. */
    async function restartWith(source) {
      const starts = app.records("process.start").length;
      let savedAt = 0;
      await waitFor(() => {
        if (app.records("process.start").length > starts) return true;
        if (Date.now() - savedAt < 10_000) return false;
        savedAt = Date.now();
        overwrite(join(cwd, file), source);
      }, 45_000);
    }

    await restartWith(`// An edit\nconst total = (;\n${SERVER}`);
    const [crash] = await app.recorded("process.crash");
    assert.deepEqual([withoutColumn(crash.site), crash.attrs, crash.app], [
      `${file}:2`,
      { phase: "start" },
      "shop",
    ]);
    await restartWith(SERVER);
    await fetch(`${await app.url(2)}/mended`);
    await app.recorded("http.request", 2);

    // A watcher may restart twice for one save, so the starts are counted against the runs that the app itself shows.
    await waitFor(() => {
      const runs = app.stdout.match(/ready http/g).length + app.records("process.crash").length;
      return app.records("process.start").length === runs;
    });
    const events = app.records().flatMap(({ kind }) => /^process\.(.+)/.exec(kind)?.[1] ?? []);
    assert.match(events.join(" "), /^start( start crash)+( start)+$/);
  });
}

const UNREACHED = {
  "a script that sets NODE_OPTIONS": [
    ["npm", "run", "dev"],
    /replaces NODE_OPTIONS.*"\$NODE_OPTIONS/,
  ],
  "deno serve in a task": [
    ["deno", "task", "serve"],
    /"deno serve" runs no preload/,
  ],
  "Deno without permissions": [
    ["deno", "run", "--allow-net", "server.js"],
    /Add --allow-read --allow-write=/,
  ],
  "a shell that empties the environment": [
    ["sh", "start.sh"],
    /No app has been traced/,
  ],
};

for (const [name, [command, advice]] of Object.entries(UNREACHED)) {
  test(`${name} runs as usual, with a note`, async (t) => {
    const cwd = project({
      "package.json": manifest({
        scripts: {
          dev: "npm run up",
          up: "NODE_OPTIONS=--no-warnings node server.js",
        },
      }),
      "deno.json": JSON.stringify({
        tasks: { serve: "deno serve -A --host 127.0.0.1 --port 0 handler.ts" },
      }),
      "start.sh": "unset NODE_OPTIONS; node server.js",
      "server.js": SERVER,
      "handler.ts": FETCH_HANDLER,
    });
    const app = runAuto(t, cwd, command);
    const url = (await app.printed(/(?:ready|on) (http:\S+)/))[1];
    assert.equal(await (await fetch(url)).text(), "ok");
    await app.printed(advice);
    assert.equal(app.stderr.match(/agent-telemetry: /g).length, 1);
    assert.doesNotMatch(app.stdout, /agent-telemetry/);
    assert.deepEqual(app.records(), []);
  });
}

/** Run as an ES module, this prints in the other order. On Bun that happens once anything has read `process.nextTick`. */
const ORDERED = 'Promise.resolve().then(() => console.log("promise")); process.nextTick(() => console.log("tick"));';

for (const [runtime, command] of Object.entries(STARTS)) {
  test(`${runtime}: output, its order and the exit code are the plain app's, and a finished app ends`, async (t) => {
    const cwd = project({
      "job.cjs": `${runtime === "bun" ? "" : ORDERED}
        console.error(require.main === module); process.exitCode = 7; setTimeout(() => console.log("late"), 200);`,
    });
    const plain = await run([...command, "job.cjs"], { cwd, env: ENV });
    assert.equal(plain.code, 7);
    assert.deepEqual(
      await runAuto(t, cwd, [...command, "job.cjs"]).ended,
      plain,
    );
  });
}

test("a signal ends the app as it would, and is no crash", async (t) => {
  const app = runAuto(t, project({ "server.js": SERVER }), [
    "node",
    "server.js",
  ]);
  await app.url();
  app.child.kill("SIGTERM");
  assert.equal((await app.ended).signal, "SIGTERM");
  assert.deepEqual(app.records("process.crash"), []);
});

test("plain run only collects", async () => {
  const cwd = project({
    "job.js": 'console.log(process.env.NODE_OPTIONS); throw new Error("no");',
  });
  const { code, stdout } = await cli(["run", "--", "node", "job.js"], {
    cwd,
    env: ENV,
  });
  assert.deepEqual([code, stdout, existsSync(join(cwd, "logs"))], [
    1,
    "undefined\n",
    false,
  ]);
});

test("on Deno, a package that is imported by an npm: specifier is hooked", async (t) => {
  const cwd = project({
    "main.ts": 'import { app } from "./app.ts"; Deno.serve({ hostname: "127.0.0.1", port: 0 }, app.fetch);',
    "app.ts":
      'import { Hono } from "npm:hono@^4.13.27"; export const app = new Hono().get("/u/:id", (c) => c.text("ok"));',
  });
  const app = runAuto(t, cwd, [...STARTS.deno, "--no-lock", "main.ts"], { env: { DENO_NO_PACKAGE_JSON: "1" } });
  await fetch(`${await app.url()}/u/1`);
  assert.equal((await app.recorded("http.request"))[0].route, "/u/:id");
});
