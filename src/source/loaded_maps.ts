/** Finds the source maps of the code that this very process runs. */

import type * as Module from "node:module";
import { attempt } from "../core/attempt.ts";
import { builtin } from "../core/runtime.ts";
import { isAppCode, workingDirectory } from "./app_code.ts";
import { toPath } from "./frames.ts";
import { inlineMap, mapOnDisk, readScript } from "./map_files.ts";
import { createPositionMap, type PositionMap } from "./position_map.ts";

/** Code that was evaluated from a string: webpack's modules in development, and Turbopack's after an edit. */
const EVALUATED = /^webpack-internal:|\.js\?id=/;
/** Dev servers build into hidden folders such as `.next`, and load what they build at once. */
const DEV_SERVER_OUTPUT = /\/\.(?:next|nuxt|svelte-kit|wrangler|vite|astro)[\w-]*\//;

const runtimeMaps = new WeakMap<object, PositionMap>();
const bundledMaps = new Map<string, PositionMap | undefined>();

/** The runtime keeps maps only while source maps are switched on. */
function mapFromRuntime(file: string): PositionMap | undefined {
  const known = builtin<typeof Module>("module")!.findSourceMap(file);
  if (!known) return undefined;
  if (!runtimeMaps.has(known)) runtimeMaps.set(known, createPositionMap(known.payload, workingDirectory()));
  return runtimeMaps.get(known);
}

/** In a webpack bundle, each module's text ends in its map and then its name. */
function mapFromBundles(file: string): PositionMap | undefined {
  const loaded = builtin<typeof Module>("module")!.createRequire(`${workingDirectory()}/`).cache;
  for (const bundle of Object.keys(loaded).map(toPath).filter(isAppCode)) {
    const code = readScript(bundle) ?? "";
    const end = code.indexOf(`\\n//# sourceURL=${file}\\n`);
    if (end >= 0) return inlineMap(code.slice(code.lastIndexOf("data:", end), end), bundle.replace(/\/[^/]*$/, ""));
  }
}

export function mapOfLoadedCode(file: string): PositionMap | "outdated" | undefined {
  // For any other file the runtime has applied the maps that it knows, and a second time would move the line.
  if (!EVALUATED.test(file)) {
    return mapOnDisk(file, DEV_SERVER_OUTPUT.test(toPath(file)) ? Infinity : performance.timeOrigin);
  }
  const known = attempt(() => mapFromRuntime(file));
  if (known) return known;
  if (!bundledMaps.has(file)) bundledMaps.set(file, attempt(() => mapFromBundles(file)));
  return bundledMaps.get(file);
}
