/** Where the app is, and what its manifests say. Nothing here throws, or makes Deno ask for a permission. */

import type * as Fs from "node:fs";
import type * as Path from "node:path";
import { attempt } from "../core/attempt.ts";
import { builtin, isPermitted } from "../core/runtime.ts";
import type { Foreign } from "./hook.ts";

export function nodePath(): typeof Path {
  return builtin<typeof Path>("path")!;
}

/** Does something that reads `path`. It gives `undefined` where that is missing or forbidden. */
export function reading<T>(path: string, read: (fs: typeof Fs) => T): T | undefined {
  const fs = builtin<typeof Fs>("fs");
  // Asking first is far cheaper than the error.
  return attempt(() => isPermitted({ name: "read", path }) && fs?.existsSync(path) ? read(fs) : undefined);
}

export function readText(path: string): string | undefined {
  return reading(path, (fs) => fs.readFileSync(path, "utf8").replace(/^\ufeff/, ""));
}

export function realPath(path: string): string | undefined {
  return reading(path, (fs) => fs.realpathSync(path));
}

/** The `package.json` in a folder. */
export function manifestIn(folder: string): Foreign {
  const text = readText(`${folder}/package.json`);
  return text && attempt(() => JSON.parse(text)) || undefined;
}

/** A folder and all that are above it, the nearest first. */
export function foldersUpFrom(folder: string): string[] {
  const parent = nodePath().dirname(folder);
  return parent === folder ? [folder] : [folder, ...foldersUpFrom(parent)];
}

export function isInPackage(path: string): boolean {
  return /[/\\]node_modules[/\\]/.test(path);
}

export function workingFolder(): string | undefined {
  return attempt(() => builtin<{ cwd(): string }>("process")!.cwd());
}

/** The real path of the script that this process was started with. `node -e` and a REPL have none. */
export function entryFile(): string | undefined {
  const given = attempt(() => builtin<{ argv: string[] }>("process")!.argv[1]);
  if (!given || !nodePath().isAbsolute(given)) return undefined;
  // `node app` names no file that exists.
  return realPath(given) ?? given;
}

/** The folders that the app's imports are resolved from: that of its own script, and the one that it runs in. */
export function appFolders(): string[] {
  const entry = entryFile();
  const isFolder = entry && reading(entry, (fs) => fs.statSync(entry).isDirectory());
  const own = entry && !isInPackage(entry) ? (isFolder ? entry : nodePath().dirname(entry)) : undefined;
  return [...new Set([own, workingFolder()])].filter((folder) => folder !== undefined);
}
