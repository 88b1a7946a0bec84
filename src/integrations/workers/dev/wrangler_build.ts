/**
 * Adds three seams to the bundle that `wrangler dev` builds for a local Worker. They reach what can't be reached from
 * outside a bundle: the default export before wrangler's own middleware turns its errors into responses, Hono's
 * routers, and the imported `waitUntil`. No line of the app moves, and no file is written.
 */

import type * as Fs from "node:fs";
import type { Foreign } from "../../../auto/hook.ts";
import { attempt } from "../../../core/attempt.ts";
import { builtin } from "../../../core/runtime.ts";
import { honoSeam, TRACER } from "./seams.ts";

/** An error of esbuild's. Its column counts from zero. */
export interface BuildError {
  text: string;
  location?: { file: string; line: number; column: number } | null;
}

const FACADE = "middleware-insertion-facade.js";
const LOADER = /middleware-loader\.entry\.ts$/;
/** Wrangler loads this middleware only where it develops locally: never to deploy, and never with `--remote`. */
const LOCAL_MIDDLEWARE = "middleware-miniflare3-json-error";
const DEFAULT_EXPORT = "export default worker;";
/** The package may be installed under another name. */
const HONO_ROUTER = /[\\/]dist[\\/](?:cjs[\\/])?router[\\/][\w-]+-router[\\/]router\.js$/;
const SHIM = "agent-telemetry-shim";

const WAIT_UNTIL_SHIM = `
import * as runtime from "cloudflare:workers";
export * from "cloudflare:workers";
export const waitUntil = (work) => runtime.waitUntil(${TRACER}?.watchTask(work) ?? work);
`;

function readText(path: string): string {
  return attempt(() => builtin<typeof Fs>("fs")!.readFileSync(path, "utf8")) ?? "";
}

/** Whether esbuild's options are those of a Worker that wrangler will run on this machine. */
export function isLocalBuild({ entryPoints, format, outdir }: Foreign): boolean {
  const entry = entryPoints?.[0];
  if (format !== "esm" || typeof entry !== "string") return false;
  if (LOADER.test(entry)) return readText(entry.replace(LOADER, FACADE)).includes(LOCAL_MIDDLEWARE);
  // A Worker without a default export gets no middleware.
  return /[\\/]\.wrangler[\\/]tmp[\\/]dev-/.test(outdir ?? "");
}

function importsWaitUntil(path: string): boolean {
  return /\bwaitUntil\b[^;"']*\}\s*from\s*["']cloudflare:workers["']/.test(readText(path));
}

/** An esbuild plugin. `onFailure` is told of a build that failed, as one does on a syntax error. */
export function seamsPlugin(onFailure: (errors: BuildError[]) => void): object {
  function setup(build: Foreign): void {
    build.onLoad({ filter: /middleware-insertion-facade\.js$/ }, ({ path }: Foreign) => {
      const traced = `export default ${TRACER}?.traceDefaultExport(worker) ?? worker;`;
      return { contents: readText(path).replace(DEFAULT_EXPORT, traced) };
    });
    build.onLoad({ filter: HONO_ROUTER }, ({ path }: Foreign) => {
      const code = readText(path);
      return { contents: code + honoSeam(code) };
    });
    build.onResolve({ filter: /^cloudflare:workers$/ }, ({ path, importer, namespace }: Foreign) => {
      return namespace === "file" && importsWaitUntil(importer) ? { path, namespace: SHIM } : undefined;
    });
    build.onLoad({ filter: /./, namespace: SHIM }, () => ({ contents: WAIT_UNTIL_SHIM }));
    build.onEnd(({ errors }: Foreign) => void attempt(() => errors.length > 0 && onFailure(errors)));
  }
  return { name: "agent-telemetry", setup };
}
