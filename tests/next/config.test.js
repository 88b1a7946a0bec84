// The wrapper itself, under stand-ins for the versions of Next.js that the other tests don't install.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { withAgentTelemetry } from "../../adapters/next.ts";
import { folderOf } from "../support/logs.js";
import { run } from "../support/processes.js";
import { ROOT, RUNTIMES } from "../support/runtimes.js";

/** Reads a config as that version does, in `next dev` or else in `next build`. */
async function configUnder(version, isDev, config, files) {
  const cwd = folderOf({
    "node_modules/next/package.json": JSON.stringify({ name: "next", version }),
    "node_modules/next/dist/server/config.js": "",
    "node_modules/next/dist/server/lib/router-server.js": "",
    "next.config.cjs": `require("next/dist/server/config.js");
      if (${isDev}) require("next/dist/server/lib/router-server.js");
      const { withAgentTelemetry } = require(${JSON.stringify(join(ROOT, "adapters/next.ts"))});
      process.stdout.write(JSON.stringify(withAgentTelemetry(${JSON.stringify(config)})));`,
    ...files,
  });
  const env = { NODE_ENV: isDev ? "development" : "production" };
  const { stdout, stderr } = await run([...RUNTIMES.node24, "next.config.cjs"], { cwd, env });
  return { config: JSON.parse(stdout), stderr };
}

test("it gives back the kind of config that it was given, and refuses wrong arguments by name", async () => {
  const config = { basePath: "/shop" };
  assert.deepEqual(withAgentTelemetry(config), config);
  assert.deepEqual(await withAgentTelemetry(Promise.resolve(config)), config);
  assert.deepEqual(withAgentTelemetry((phase, context) => ({ phase, context }))("a", 1), { phase: "a", context: 1 });
  assert.throws(() => withAgentTelemetry("config"), /"nextConfig" must be/);
  assert.throws(() => withAgentTelemetry({}, { browser: "yes" }), /"browser" must be/);
});

test("where a version lacks a hook, it adds no unknown key, and says which lines to add", async () => {
  const dev = await configUnder("15.5.0", true, {});
  assert.deepEqual(dev.config, {});
  assert.match(dev.stderr, /instrumentation-client\.ts[^]*initBrowserSDK/);
  const done = await configUnder("15.5.0", true, {}, { "src/instrumentation-client.ts": "// @x/agent-telemetry" });
  assert.equal(done.stderr, "");

  const build = await configUnder("16.4.0", false, { output: "standalone" });
  assert.equal(build.config.instrumentationInject, undefined);
  assert.match(build.stderr, /instrumentation\.ts[^]*export async function register/);
  assert.match((await configUnder("17.0.0", true, {})).stderr, /17\.0\.0 is unknown/);
});

test("what the config lists already stays, and a package that is to be transpiled stays bundled", async () => {
  const given = { instrumentationInject: ["theirs"], env: { A: "1" }, transpilePackages: ["mysql2"] };
  const { config } = await configUnder("16.5.2", false, { ...given, serverExternalPackages: ["sharp"] }, {
    "node_modules/mysql2/package.json": '{ "name": "mysql2", "version": "3.24.4" }',
    "node_modules/postgres/package.json": '{ "name": "postgres", "version": "3.4.7" }',
  });
  assert.deepEqual([config.instrumentationInject[0], config.instrumentationInject.length], ["theirs", 2]);
  assert.deepEqual([config.env.A, config.serverExternalPackages], ["1", ["sharp", "postgres"]]);
});
