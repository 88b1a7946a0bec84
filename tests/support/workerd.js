// Real workerd, through miniflare.

import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { join } from "node:path";
import { ROOT } from "./runtimes.js";

/** Bundles a Worker as wrangler would. `entry` is a file's path, or the source text of a module. `options` are esbuild's. */
export async function bundleWorker(entry, options) {
  const isSource = entry.includes("\n");
  const { outputFiles } = await build({
    ...isSource ? { stdin: { contents: entry, resolveDir: join(ROOT, "tests") } } : { entryPoints: [entry] },
    bundle: true,
    write: false,
    format: "esm",
    conditions: ["workerd", "worker", "browser"],
    external: ["node:*", "cloudflare:*"],
    ...options,
  });
  return [{ type: "ESModule", path: "worker.js", contents: outputFiles[0].text }];
}

/**
 * Starts workerd with miniflare's version 4 options. `lines` has what it printed, and `records()` the telemetry in it.
 * Call `miniflare.dispose()` when done.
 */
export async function startWorkerd(options) {
  const lines = [];
  const miniflare = new Miniflare(convertV4MiniflareOptions({
    cf: false,
    host: "127.0.0.1",
    handleStructuredLogs: ({ message }) => lines.push(message),
    ...options,
  }));
  const url = (await miniflare.ready).origin;
  const records = () => lines.filter((line) => line.startsWith("[TEL] ")).map((line) => JSON.parse(line.slice(6)));
  return { miniflare, url, lines, records };
}
