import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { HOOKS } from "../../src/auto/hook_table.ts";
import { folderOf } from "../support/logs.js";
import { cli } from "../support/processes.js";

const json = JSON.stringify;
const installed = (folder, name, version, rest) => ({
  [join(folder, "node_modules", name, "package.json")]: json({ name, version, ...rest }),
});
const versionsOf = (...names) => Object.fromEntries(names.map((name) => [name, "*"]));

async function doctor(cwd, env) {
  const [text, data] = await Promise.all([cli(["doctor"], { cwd, env }), cli(["doctor", "--json"], { cwd, env })]);
  assert.deepEqual([text.code, text.stderr, data.code], [0, "", 0]);
  return { text: text.stdout, ...JSON.parse(data.stdout) };
}

const statesOf = ({ libraries }) => Object.fromEntries(libraries.map(({ name, state }) => [name, state]));

test("it says of each library in a workspace whether it is traced, and what to do if not", async () => {
  const cwd = folderOf({
    "package.json": json({ workspaces: ["apps/*", "!apps/old"] }),
    "apps/api/package.json": json({
      scripts: { dev: "NODE_OPTIONS=--inspect node server.js" },
      dependencies: versionsOf("express", "pg", "pino", "mssql", "some-orm", "koa", "left-pad", "inngest"),
    }),
    "apps/web/package.json": json({ scripts: { dev: "next dev" }, dependencies: versionsOf("next") }),
    "apps/web/next.config.mjs": "// withAgentTelemetry(config)\nexport default {};",
    "apps/broken/package.json": "{",
    "apps/old/package.json": json({ dependencies: versionsOf("express") }),
    ...installed(".", "express", "5.3.0"),
    ...installed(".", "pg", "8.23.1"),
    ...installed("apps/api", "pg", "99.0.0"),
    ...installed(".", "pino", "10.4.0"),
    ...installed(".", "mssql", "12.0.0"),
    ...installed(".", "inngest", "4.24.0"),
    ...installed(".", "left-pad", "1.3.0\u001b[2J"),
    ...installed(".", "some-orm", "1.0.0", { dependencies: versionsOf("mongodb"), keywords: ["orm"] }),
    ...installed(".", "mongodb", "7.10.1"),
    ...installed(".", "next", "16.5.2"),
  });
  const { text, packages, runtime } = await doctor(cwd, { AGENT_TELEMETRY_SKIP: "pino,console" });
  assert.deepEqual(packages.map(({ folder }) => folder), [".", "apps/api", "apps/broken", "apps/web"]);
  assert.deepEqual(statesOf(packages[1]), {
    "express": "traced",
    "pg": "unknown_version",
    "pino": "skipped",
    "mssql": "no_hook",
    "some-orm": "traced",
    "koa": "not_installed",
    "left-pad": "no_hook",
    "inngest": "no_hook",
  });
  assert.equal(runtime.find(({ name }) => name === "console").state, "skipped");
  for (
    const line of [
      /Log: .*\/logs has no records yet/,
      /Traced: express 5\.3\.0, some-orm 1\.0\.0 \(through mongodb\)/,
      /Not traced: pg 99\.0\.0 \(unknown version\)\. Known versions are from 8/,
      /Not traced: pino 10\.4\.0 \(skipped\)\. Take "pino" out of AGENT_TELEMETRY_SKIP/,
      /Not traced: mssql 12\.0\.0 \(no hook\)\. .*withSpan/,
      /Not traced: inngest .*agent-telemetry\/inngest/,
      /Problem: .*replaces NODE_OPTIONS/,
      /Problem: apps\/broken\/package\.json is not valid JSON/,
      /Problem: The Next\.js page is not traced.*withAgentTelemetry/,
      /Start with: .* run --auto -- npm run dev/,
    ]
  ) assert.match(text, line);
  assert.ok(!text.includes("\u001b"));
});

test("Vite's frameworks count as traced, and an API beside the plugin still needs run --auto", async () => {
  const cwd = folderOf({
    "package.json": json({ scripts: { dev: "vite & node api.js" }, devDependencies: versionsOf("vite") }),
    "vite.config.ts": "export default { plugins: [agentTelemetry()] };",
    "site/package.json": json({ dependencies: versionsOf("nuxt") }),
    "site/nuxt.config.ts": "export default {};",
  });
  const { packages: [root, site] } = await doctor(cwd);
  assert.match(root.command, /run --auto -- npm run dev$/);
  assert.deepEqual([statesOf(root), statesOf(site)], [{ vite: "traced" }, { nuxt: "traced" }]);
  assert.match(site.problems[0], /Nuxt page is not traced.*"vite\.plugins"/);
});

test("it knows every package in the table of hooks", async () => {
  const known = Object.assign({}, ...HOOKS.map(({ packages }) => packages));
  const cwd = folderOf(Object.assign(
    { "pnpm-workspace.yaml": "packages:\n  - 'services/**' # all\n", "package.json": "{}" },
    { "services/a/b/package.json": json({ dependencies: versionsOf(...Object.keys(known)) }) },
    ...Object.entries(known).map(([name, [from]]) => installed("services/a/b", name, from)),
  ));
  const { packages } = await doctor(cwd);
  assert.deepEqual(statesOf(packages[1]), Object.fromEntries(Object.keys(known).map((name) => [name, "traced"])));
});

test("it reads the log and a Deno project, and the task that init adds mends an unreachable start", async () => {
  const [traceId, timestamp] = ["a".repeat(32), "2026-01-01T00:00:00.000Z"];
  const cwd = folderOf({
    "deno.jsonc": `// Ours.\n${
      json({ tasks: { dev: "deno serve -A main.ts" }, imports: { hono: "jsr:@hono/hono@^4.9", db: "npm:pg@^7.1/lib" } })
    }`,
    "logs/telemetry.jsonl": [
      { kind: "process.start", traceId, timestamp, app: "shop", runtime: "deno 2.9.6", traced: ["fetch"] },
      { kind: "log", traceId, timestamp, app: "by\nhand", level: "info", message: "hello" },
    ],
  });
  const { text, log, packages } = await doctor(cwd);
  assert.deepEqual([log.path, log.records], [join(cwd, "logs"), 2]);
  assert.deepEqual(statesOf(packages[0]), { hono: "traced", pg: "unknown_version" });
  assert.match(text, /shop: process\.start 1\n.*deno 2\.9\.6, tracing fetch\.\n.*No request has reached it/);
  assert.match(text, /"by\\nhand": log 1\n.*no start record/);
  assert.match(text, /Problem: .*"deno serve" runs no preload/);

  await cli(["init"], { cwd });
  const [{ command, problems }] = (await doctor(cwd)).packages;
  assert.deepEqual([command, problems], ["deno task dev:traced", []]);
});
