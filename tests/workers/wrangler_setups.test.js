// Other ways to configure and start wrangler under `run --auto`. Nothing here can reach Cloudflare.

import assert from "node:assert/strict";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { isLocalDev } from "../../src/integrations/workers/dev/wrangler_tool.ts";
import { tempDir } from "../support/files.js";
import { CLI, run } from "../support/processes.js";
import { BINARIES, ROOT } from "../support/runtimes.js";
import { createProject, startDevServer } from "./unmodified.js";

const WRANGLER = [BINARIES.node24, join(ROOT, "tests/node_modules/wrangler/bin/wrangler.js")];
const AUTO = [...CLI, "run", "--auto", "--"];
const LOCAL = ["--ip", "127.0.0.1", "--port", "0", "--inspector-port", "0"];
const PACKAGES = { "hono": "../node_modules/hono", "@x/agent-telemetry": "../node_modules/@x/agent-telemetry" };

async function started(t, files, args) {
  const cwd = createProject(PACKAGES, files);
  rmSync(join(cwd, "wrangler.jsonc"));
  const app = await startDevServer(cwd, [...AUTO, ...WRANGLER, ...args, ...LOCAL]);
  t.after(() => app.dev.stop());
  return app;
}

test("wrangler.toml with --env, no compatibility flag, and a default export that is a class", async (t) => {
  const app = await started(t, {
    "wrangler.toml": `
      name = "old"
      main = "src/index.ts"
      compatibility_date = "2024-09-01"
      [env.staging]
      main = "staging.js"
      kv_namespaces = [{ binding = "CACHE", id = "local" }]`,
    "staging.js": `
      import { WorkerEntrypoint } from "cloudflare:workers";
      export default class extends WorkerEntrypoint {
        async fetch() {
          await new Promise((resolve) => setTimeout(() => { resolve(); throw new TypeError("In a timer"); }));
          await this.env.CACHE.get("key");
          throw new RangeError("In the handler");
        }
      }`,
  }, ["--env", "staging", "dev"]);
  assert.equal((await app.get("/")).status, 500);
  const request = await app.find({ kind: "http.request" });
  assert.match(request.exception.stack, /^RangeError: In the handler\n.*staging\.js:7:/);
  const children = app.records().filter(({ parentSpanId }) => parentSpanId === request.spanId);
  assert.deepEqual(children.map(({ operation, exception }) => operation ?? exception.message), [
    "In a timer",
    "kv.get",
  ]);
});

test("two Workers in JSON: one that traces itself is not doubled, and RPC to the other gets no argument", async (t) => {
  const common = { compatibility_date: "2026-11-01" };
  const app = await started(t, {
    "wrangler.json": JSON.stringify({
      ...common,
      name: "front",
      main: "front.js",
      services: [{ binding: "BACK", service: "back" }],
      durable_objects: { bindings: [{ name: "ROOM", class_name: "Room" }] },
      migrations: [{ tag: "v1", new_sqlite_classes: ["Room"] }],
    }),
    "back.json": JSON.stringify({
      ...common,
      name: "back",
      main: "back.js",
      no_bundle: true,
      find_additional_modules: false,
    }),
    "front.js": `
      import { createTelemetry } from "@x/agent-telemetry";
      import { traceDurableObject, traceWorker } from "@x/agent-telemetry/workers";
      import { Room as PlainRoom } from "./src/room.ts";
      const telemetry = await createTelemetry({ app: "own" });
      export const Room = traceDurableObject(PlainRoom, { telemetry });
      export default traceWorker({
        fetch: async (request, env) => Response.json([await env.ROOM.getByName("a").join(1), await env.BACK.count(1)]),
      }, { telemetry });`,
    "back.js": `
      import { WorkerEntrypoint } from "cloudflare:workers";
      export default class Back extends WorkerEntrypoint {
        count(...args) { return args.length; }
      }`,
  }, ["dev", "-c", "wrangler.json", "-c", "back.json"]);
  assert.equal((await app.get("/")).text, "[[1],1]");
  const { traceId } = await app.find({ kind: "http.request" });
  const names = app.records().filter((record) => record.traceId === traceId).map((each) =>
    each.operation ?? each.name ?? each.path
  );
  assert.deepEqual(names, ["create", "insert", "Room.join", "rpc.join", "rpc.count", "/"]);
  assert.notEqual((await app.find({ name: "Back.count" })).traceId, traceId);
});

test("a deploy's bundle is the same with and without run --auto, even for an environment named dev", async () => {
  const config = { name: "shop", main: "src/index.ts", compatibility_date: "2026-11-01", env: { dev: {} } };
  const cwd = createProject(PACKAGES, { "wrangler.jsonc": JSON.stringify(config) });
  const bundles = [];
  for (const prefix of [[], AUTO]) {
    const args = ["--env", "dev", "deploy", "--dry-run", "--outdir", "out"];
    const { code, stderr } = await run([...prefix, ...WRANGLER, ...args], {
      cwd,
      env: { XDG_CONFIG_HOME: tempDir(), CI: "1" },
    });
    assert.deepEqual([code, /agent-telemetry/.test(stderr)], [0, false], stderr);
    bundles.push(readFileSync(join(cwd, "out/index.js"), "utf8"));
  }
  assert.equal(bundles[1], bundles[0]);
  assert.ok(!existsSync(join(cwd, "logs/telemetry.jsonl")));
});

test("only a local dev server counts", () => {
  const local = [
    "dev",
    "dev src/a.ts --port 1",
    "-e staging dev",
    "--config=a.json dev",
    "dev --remote false",
    "dev --local",
  ];
  const others = [
    "dev --remote",
    "dev -r",
    "dev --remote=true",
    "dev --no-local",
    "dev --local=false",
    "deploy",
    "-e dev deploy",
    "versions upload --env dev",
    "pages dev",
  ];
  assert.deepEqual([...local, ...others].filter((line) => isLocalDev(line.split(" "))), local);
});
