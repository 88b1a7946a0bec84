/** Finds the source maps of the code that this very process runs. */

import type * as Module from "node:module";
import { attempt } from "../core/attempt.ts";
import { setBounded } from "../core/bounded_map.ts";
import { builtin } from "../core/runtime.ts";
import { isAppCode, workingDirectory } from "./app_code.ts";
import { isAbsolutePath, toPath } from "./frames.ts";
import { inlineMap, mapOnDisk, readScript, statFile } from "./map_files.ts";
import { createPositionMap, type PositionMap } from "./position_map.ts";

/** Code that was evaluated from a string: webpack's modules in development, and Turbopack's after an edit. */
const EVALUATED = /^webpack-internal:|\.js\?id=/;
/** Dev servers build into hidden folders such as `.next`, and load what they build at once. */
const DEV_SERVER_OUTPUT = /\/\.(?:next|nuxt|svelte-kit|wrangler|vite|astro)[\w-]*\//;
const MAX_REMEMBERED = 5000;

const runtimeMaps = new WeakMap<object, PositionMap>();
const bundledMaps = new Map<string, PositionMap | undefined>();
const packageMaps = new Map<string, PositionMap | undefined>();

function loadedFiles(): string[] {
  return Object.keys(builtin<typeof Module>("module")!.createRequire(`${workingDirectory()}/`).cache);
}

/** The runtime keeps maps only while source maps are switched on. */
function mapFromRuntime(file: string): PositionMap | undefined {
  const known = builtin<typeof Module>("module")!.findSourceMap(file);
  if (!known) return undefined;
  if (!runtimeMaps.has(known)) runtimeMaps.set(known, createPositionMap(known.payload, workingDirectory()));
  return runtimeMaps.get(known);
}

/** In a webpack bundle, each module's text ends in its map and then its name. */
function mapFromBundles(file: string): PositionMap | undefined {
  for (const bundle of loadedFiles().map(toPath).filter(isAppCode)) {
    const code = readScript(bundle) ?? "";
    const end = code.indexOf(`\\n//# sourceURL=${file}\\n`);
    if (end >= 0) return inlineMap(code.slice(code.lastIndexOf("data:", end), end), bundle.replace(/\/[^/]*$/, ""));
  }
}

/**
 * Some packages' maps, TypeORM's among them, name sources above the package. The runtime then prints their frames as
 * files of the project that don't exist. This map puts such a frame back beside the package's script.
 */
function mapBackToPackage(path: string): PositionMap | undefined {
  if (!isAbsolutePath(path) || statFile(path)) return undefined;
  const name = path.slice(path.lastIndexOf("/"));
  const scriptName = name.replace(/\.\w+$/, ".");
  const owner = loadedFiles().find((script) =>
    toPath(script).includes(scriptName) && !isAppCode(toPath(script)) &&
    builtin<typeof Module>("module")!.findSourceMap(script)?.payload.sources.some((source) =>
      toPath(source ?? "") === path
    )
  );
  if (!owner) return undefined;
  const file = toPath(owner).replace(/\/[^/]*$/, "") + name;
  return (line, column) => ({ file, line, column });
}

export function mapOfLoadedCode(file: string): PositionMap | "outdated" | undefined {
  // For any other file the runtime has applied the maps that it knows, and a second time would move the line.
  if (!EVALUATED.test(file)) {
    const path = toPath(file);
    if (!packageMaps.has(path)) setBounded(packageMaps, path, attempt(() => mapBackToPackage(path)), MAX_REMEMBERED);
    return packageMaps.get(path) ?? mapOnDisk(file, DEV_SERVER_OUTPUT.test(path) ? Infinity : performance.timeOrigin);
  }
  const known = attempt(() => mapFromRuntime(file));
  if (known) return known;
  if (!bundledMaps.has(file)) bundledMaps.set(file, attempt(() => mapFromBundles(file)));
  return bundledMaps.get(file);
}
