/** Finds the packages that a Deno app imports with no import map, as in `import { Hono } from "npm:hono@4"`. */

import { entryFile, nodePath, readText } from "./app_files.ts";

const STATIC_IMPORT = /^\s*(?:(?:import|export)\s(?!type\b)[^"';]*?from|import)\s*["']([^"']+)["']/gm;
const PACKAGE = /^(?:npm|jsr):\/?(@[^/]+\/[^/@]+|[^/@]+)(?:@[^/]+)?/;
const MAX_FILES = 200;

/** By the package's name, its specifier up to the version. */
let found: Map<string, string> | undefined;

function readImports(): Map<string, string> {
  const { dirname, resolve } = nodePath();
  const packages = new Map<string, string>();
  const files = new Set([entryFile() ?? ""]);
  for (const file of files) {
    for (const [, specifier] of (readText(file) ?? "").matchAll(STATIC_IMPORT)) {
      const [start, name] = PACKAGE.exec(specifier) ?? [];
      if (start) packages.set(name, start);
      else if (specifier.startsWith(".") && files.size < MAX_FILES) files.add(resolve(dirname(file), specifier));
    }
  }
  return packages;
}

/** A bare specifier such as `hono/router` as the app would write it: `npm:hono@4/router`, or else as it is. */
export function asAppWrites(specifier: string): string {
  const name = /^(?:@[^/]+\/)?[^/]+/.exec(specifier)![0];
  return ((found ??= readImports()).get(name) ?? name) + specifier.slice(name.length);
}
