/** Puts a generated entry in front of a Worker's modules, in the options that wrangler gives miniflare. */

import type * as Path from "node:path";
import type { Foreign } from "../../../auto/hook.ts";
import { builtin } from "../../../core/runtime.ts";
import { type Defaults, ownClassesOf, type WorkerBindings } from "./own_classes.ts";
import type { WorkerSettings } from "./reports.ts";

/** The part of miniflare's options for one Worker that is used. */
export interface MiniflareWorker extends WorkerBindings {
  modulesRoot: string;
  modules: { type: string; path: string; contents: string }[];
  compatibilityFlags?: string[];
}

/** By its folder, a frame in this module is known not to be the app's. */
const TRACING_MODULE = "node_modules/agent-telemetry.js";
const ENTRY_MODULE = "agent-telemetry-entry.js";
const ASYNC_CONTEXT_FLAG = "nodejs_als";

function exportsOf(esbuild: Foreign, contents: string): string[] {
  const options = { stdin: { contents }, format: "esm", write: false, metafile: true, logLevel: "silent" };
  const [output] = Object.values<Foreign>(esbuild.buildSync(options).metafile.outputs);
  return output.exports;
}

/** The Worker's side of the tracing, as one script that defines `tracing`. `entry` is the path of its module. */
export function bundleTracing(esbuild: Foreign, entry: string): string {
  const options = { bundle: true, format: "iife", globalName: "tracing", write: false, logLevel: "silent" };
  return esbuild.buildSync({ entryPoints: [entry], tsconfigRaw: {}, ...options }).outputFiles[0].text;
}

function tracingModule(bundle: string, settings: WorkerSettings): string {
  return `import * as asyncHooks from "node:async_hooks";
${bundle}
export default tracing.startInWorker(${JSON.stringify(settings)}, asyncHooks);`;
}

function entryModule(main: string, names: string[]): string {
  const from = JSON.stringify(`./${main}`);
  const tracedExports = names.map((name, index) => {
    const quoted = JSON.stringify(name);
    return `const traced${index} = tracer.traceExport(${quoted}, worker[${quoted}]);
export { traced${index} as ${quoted} };`;
  });
  return `import tracer from "./${TRACING_MODULE}";
import * as worker from ${from};
export * from ${from};
${tracedExports.join("\n")}`;
}

/** The same Worker, traced. Its own modules stay as they are, so that their source maps still hold. */
export function withTracing(worker: MiniflareWorker, defaults: Defaults, esbuild: Foreign, bundle: string): object {
  const { join, relative } = builtin<typeof Path>("path")!;
  const { modules, modulesRoot, compatibilityFlags = [] } = worker;
  const [main] = modules;
  const module = (name: string, contents: string): object => ({
    type: "ESModule",
    path: join(modulesRoot, name),
    contents,
  });
  const entry = entryModule(relative(modulesRoot, main.path).replaceAll("\\", "/"), exportsOf(esbuild, main.contents));
  const tracing = tracingModule(bundle, { ...defaults, ...ownClassesOf(worker) });
  // This flag adds `AsyncLocalStorage` and nothing else. Without it a trace would end at the first `await`.
  const otherFlags = compatibilityFlags.filter((flag) => !flag.endsWith(ASYNC_CONTEXT_FLAG));
  return {
    ...worker,
    modules: [module(ENTRY_MODULE, entry), module(TRACING_MODULE, tracing), ...modules],
    compatibilityFlags: [...otherFlags, ASYNC_CONTEXT_FLAG],
  };
}
