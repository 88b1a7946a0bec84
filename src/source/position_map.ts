/** One source map, as a function. The runtime's own reader decodes it. */

import type * as Fs from "node:fs";
import type * as Module from "node:module";
import type * as Path from "node:path";
import { attempt } from "../core/attempt.ts";
import { builtin } from "../core/runtime.ts";
import { isAbsolutePath, type Position, toPath } from "./frames.ts";

/** Gives the source's position for one in the generated code, or nothing where that code has no source. */
export type PositionMap = (line: number, column?: number) => Position | undefined;

/** A source that is named from the project's root: `webpack://app/./src/a.ts`, `turbopack:///[project]/src/a.ts`. */
const BUNDLER_SOURCE =
  /^(?:webpack(?:-internal)?:\/\/(?:@[^/]+\/)?[^/]*\/(?:\([\w-]+\)\/)?|(?:turbopack:\/\/\/)?\[project\]\/)(.*)/;
const URL_SCHEME = /^[a-z][\w+-]+:/i;
const END_OF_LINE = 2 ** 30;

function exists(path: string): boolean {
  return !!attempt(() => builtin<typeof Fs>("fs")!.existsSync(path));
}

/** The file of this name in `folder` or the nearest folder above it. */
function findAbove(folder: string, name: string): string | undefined {
  const { dirname, resolve } = builtin<typeof Path>("path")!;
  const path = resolve(folder, name);
  if (exists(path)) return path;
  return dirname(folder) === folder ? undefined : findAbove(dirname(folder), name);
}

/** The part of a bundler's name for a module that is a path from the project's root. */
export function bundlerPathOf(source: string): string | undefined {
  return BUNDLER_SOURCE.exec(source)?.[1].replace(/^\.\/|\?.*/g, "");
}

function resolveSource(source: string, folder: string): string {
  const fromRoot = bundlerPathOf(source);
  if (fromRoot) return findAbove(folder, fromRoot) ?? source;
  if (URL_SCHEME.test(source) && !source.startsWith("file:")) return source;
  const path = builtin<typeof Path>("path")!.resolve(folder, toPath(source));
  // A source is a URL by the specification, but most tools write a plain path.
  return exists(path) ? path : attempt(() => decodeURIComponent(path)) ?? path;
}

/** `payload` is the parsed JSON of a map, plain or with sections, and `folder` what its sources are relative to. */
export function createPositionMap(payload: object, folder: string): PositionMap {
  const { SourceMap } = builtin<typeof Module>("module")!;
  const map = new SourceMap(payload as Module.SourceMapPayload);
  const root = (payload as { sourceRoot?: string }).sourceRoot?.replace(/(?<=[^/])$/, "/") ?? "";
  const files = new Map<string, string>();

  function fileOf(source: string): string {
    const isComplete = URL_SCHEME.test(source) || isAbsolutePath(source);
    if (!files.has(source)) files.set(source, resolveSource(isComplete ? source : root + source, folder));
    return files.get(source)!;
  }

  /** In `f().name`, V8 points at the dot, and a minifier maps only the name. That may be from another line. */
  function entryAt(line: number, column: number): Partial<Module.SourceMapping> {
    const here: Partial<Module.SourceMapping> = map.findEntry(line, column);
    if (here.generatedColumn === column) return here;
    const next: Partial<Module.SourceMapping> = map.findEntry(line, column + 1);
    return next.originalSource === here.originalSource && next.originalLine !== here.originalLine ? next : here;
  }

  return (line, column) => {
    const entry = entryAt(line - 1, (column ?? END_OF_LINE) - 1);
    // The reader falls back on an earlier line's entry, which would be a believable wrong line.
    if (!entry.originalSource || entry.generatedLine !== line - 1) return undefined;
    const position = { file: fileOf(entry.originalSource), line: entry.originalLine! + 1 };
    return column === undefined ? position : { ...position, column: entry.originalColumn! + 1 };
  };
}
