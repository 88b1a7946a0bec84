/** Tells the app's own code from that of runtimes, packages and bundlers, and names it as a user would. */

import { attempt } from "../core/attempt.ts";
import { builtin, readEnv } from "../core/runtime.ts";
import { toPath } from "./frames.ts";

/** Put before a position for which a bundle's map has no source. Such code is the bundler's own. */
export const GENERATED = "generated:";

const FOREIGN = [
  // Runtimes (`node:`, Deno's `ext:`, Bun's `native`), extensions, and what a bundler adds.
  /^(?:node|ext|deno|bun|npm|jsr|cloudflare|wasm|native|unknown|generated|webpack|turbopack|[\w-]+-(?:internal|extension))(?::|$)/,
  /^internal[/:]|^\[|<anonymous>/,
  // The packages that Bun has built in.
  /^(?:undici|ws|node-fetch|isomorphic-fetch|@vercel\/fetch)$/,
  // The places that packages are loaded from.
  /(?:^|\/)(?:node_modules|\.wrangler\/tmp\/bundle-\w+|\.vite\/deps|deno\/npm|\.bun\/install|\.yarn\/(?:cache|berry|__virtual__))\//,
  /^https:\/\/(?:jsr\.io|deno\.land|esm\.sh|unpkg\.com|cdn\.jsdelivr\.net)\//,
  /\/agent-telemetry\/(?:src|adapters|browser|dist)\//,
  // A Prisma client that was generated into the project.
  /\/runtime\/(?:library|client|binary|edge(?:-esm)?|wasm(?:-[\w-]+)?)\.[cm]?js$|\/internal\/(?:class|prismaNamespace)\.[cm]?[jt]s$/,
];

/** This package's own folder, which in a source checkout is under no `node_modules`. None inside a bundle. */
const OWN_FOLDER = /^(.*\/)src\/(?:source\/app_code|auto\/entry)\.[jt]s$/.exec(toPath(import.meta.url ?? ""))?.[1];
const OWN_FILE = /^(?:(?:src|adapters|browser)\/|\w+\.[jt]s$)/;

/** `path` is what {@link toPath} gives. */
export function isAppCode(path: string): boolean {
  if (OWN_FOLDER && path.startsWith(OWN_FOLDER) && OWN_FILE.test(path.slice(OWN_FOLDER.length))) return false;
  return path !== "" && !FOREIGN.some((pattern) => pattern.test(path));
}

export function workingDirectory(): string {
  return toPath(attempt(() => builtin<{ cwd(): string }>("process")!.cwd()) ?? "");
}

/** The folder that a `site` is relative to. `run` sets it, so that all the apps in one log agree. */
export function projectRoot(): string {
  return toPath(readEnv("AGENT_TELEMETRY_ROOT") ?? workingDirectory());
}

/** The path from `folder`, if it lies within it. */
export function relativeTo(folder: string, path: string): string {
  const prefix = `${folder.replace(/\/$/, "")}/`;
  return prefix.length > 2 && path.startsWith(prefix) ? path.slice(prefix.length) : path;
}
