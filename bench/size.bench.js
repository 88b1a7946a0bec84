// What each way of using the package adds to a bundle: minified by esbuild, then gzipped.

import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const BUNDLES = {
  "core with Hono": {
    target: 14,
    source: `export { createTelemetry } from "@x/agent-telemetry";
      export { createHonoTrace } from "@x/agent-telemetry/hono";`,
  },
  "OpenTelemetry with @hono/otel": {
    source: `export { BasicTracerProvider, BatchSpanProcessor } from "@opentelemetry/sdk-trace-base";
      export { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
      export { W3CTraceContextPropagator } from "@opentelemetry/core";
      export { JsonTraceSerializer } from "@opentelemetry/otlp-transformer";
      export { httpInstrumentationMiddleware } from "@hono/otel";`,
  },
  "/browser": { target: 2, source: `export * from "@x/agent-telemetry/browser";` },
  "/browser/sdk, before replay loads": { source: `export * from "@x/agent-telemetry/browser/sdk";` },
};

/** The size of the entry and of all that it imports statically. */
async function gzippedKiB(contents) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: import.meta.dirname },
    bundle: true,
    minify: true,
    splitting: true,
    format: "esm",
    outdir: "out",
    write: false,
    metafile: true,
    external: ["hono", "hono/*", "node:*", "async_hooks", "events"],
  });
  const loaded = new Set(["out/stdin.js"]);
  for (const path of loaded) {
    for (const each of metafile.outputs[path].imports) {
      if (each.kind === "import-statement" && !each.external) loaded.add(each.path);
    }
  }
  const files = outputFiles.filter((file) => [...loaded].some((path) => file.path.endsWith(path)));
  const bytes = files.reduce((sum, file) => sum + gzipSync(file.contents, { level: 9 }).length, 0);
  return Number((bytes / 1024).toFixed(2));
}

const rows = [];
for (const [bundle, { source, target }] of Object.entries(BUNDLES)) {
  rows.push({ bundle, "KiB": await gzippedKiB(source), ...target && { target } });
}
console.table(rows);
