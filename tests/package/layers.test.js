// Imports point one way, down to the core, and a user's server loads no third-party code.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { build } from "esbuild";
import { ROOT } from "../support/runtimes.js";

const { exports } = JSON.parse(readFileSync(join(ROOT, "deno.json"), "utf8"));

/** Some commands are imported by a computed name, which neither a bundler nor a pattern follows. */
const commands = readdirSync(join(ROOT, "src/cli/commands")).map((name) => `./src/cli/commands/${name}`);
const ALL_ENTRIES = [...Object.values(exports), ...commands];

/** For each folder of src/, the others that it may import. */
const MAY_IMPORT = {
  core: [],
  propagation: ["core"],
  clickhouse: ["core"],
  source: ["core"],
  sinks: ["core", "propagation", "clickhouse", "otel"],
  create_telemetry: ["core", "sinks"],
  instrument: ["core", "propagation", "source"],
  otel: ["core", "propagation", "source", "instrument"],
  browser: ["core", "propagation", "instrument", "sinks", "vendor"],
  ingest: ["core", "source", "instrument", "sinks"],
  integrations: [
    "core",
    "create_telemetry",
    "propagation",
    "source",
    "instrument",
    "otel",
    "sinks",
    "ingest",
    "browser",
    "auto",
  ],
  auto: [
    "core",
    "create_telemetry",
    "propagation",
    "source",
    "instrument",
    "otel",
    "sinks",
    "integrations",
  ],
  query: ["core", "clickhouse", "source", "instrument", "otel"],
  text: ["core", "source", "otel", "query"],
  viewer: ["core", "source", "query", "text", "vendor"],
  cli: [
    "core",
    "create_telemetry",
    "clickhouse",
    "source",
    "instrument",
    "otel",
    "integrations",
    "auto",
    "query",
    "sinks",
    "text",
    "viewer",
    "vendor",
  ],
  vendor: [],
};

async function importsOf(entryPoints) {
  const options = {
    bundle: true,
    write: false,
    metafile: true,
    format: "esm",
    packages: "external",
    outdir: "out",
  };
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints,
    ...options,
  });
  return Object.entries(metafile.inputs).flatMap(([from, { imports }]) => imports.map((each) => ({ from, ...each })));
}

test("each layer imports only those below it, and libraries only through src/vendor", async () => {
  const layerOf = (path) => /^src\/(\w+)(?:\/|\.ts$)/.exec(path)?.[1];
  const wrong = (await importsOf(ALL_ENTRIES)).filter(
    ({ from, path, external }) => {
      const [importer, imported] = [layerOf(from), layerOf(path)];
      if (external) {
        return importer !== "vendor" && !path.startsWith("node:") &&
          !path.startsWith(".");
      }
      return importer && importer !== imported &&
        !MAY_IMPORT[importer].includes(imported);
    },
  );
  assert.deepEqual(
    wrong.map(({ from, path }) => `${from} imports ${path}`),
    [],
  );
});

test("no file imports itself by way of others, not even for a type", () => {
  const circles = [];
  const finished = new Set();
  function visit(file, importers) {
    if (importers.includes(file)) {
      return circles.push(
        [...importers.slice(importers.indexOf(file)), file].join(" > "),
      );
    }
    if (finished.has(file)) return;
    // A bundler drops `import type`, so the text is read.
    for (
      const [, path] of readFileSync(join(ROOT, file), "utf8").matchAll(
        /(?:from |import[ (])"(\.[^"]+\.ts)"/g,
      )
    ) {
      visit(join(dirname(file), path), [...importers, file]);
    }
    finished.add(file);
  }
  for (const entrypoint of ALL_ENTRIES) visit(join(entrypoint), []);
  assert.ok(finished.size > 200);
  assert.deepEqual(circles, []);
});

test("what runs in a user's server imports no package, no Node module and no reader", async () => {
  const servers = Object.entries(exports).filter(([name]) => !/browser\/|query|cli$/.test(name));
  const imports = await importsOf(servers.map(([, path]) => path));
  const wrong = imports.filter(({ path, external }) =>
    external ? !path.startsWith(".") : /^src\/(query|text|viewer|cli|vendor)\//.test(path)
  );
  assert.deepEqual(
    wrong.map(({ from, path }) => `${from} imports ${path}`),
    [],
  );
});

test("the core with Hono carries no other sink, format or bridge", async () => {
  const contents = 'export { createTelemetry } from "./mod.ts"; export { createHonoTrace } from "./adapters/hono.ts";';
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    write: false,
    format: "esm",
  });
  assert.match(outputFiles[0].text, /function fileSink/);
  assert.doesNotMatch(
    outputFiles[0].text,
    /sampleSink|filterSink|otlp|clickhouse|uber-trace-id|x-b3|registerOtel/i,
  );
});
