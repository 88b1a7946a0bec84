/** Finds the logs that lie elsewhere in a workspace. */

import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { attempt } from "../../core/attempt.ts";
import { DEFAULT_FILENAME } from "../../core/log_location.ts";
import { isPermitted } from "../../core/runtime.ts";
import { workingDirectory } from "../../source/app_code.ts";

const MANIFESTS = ["package.json", "deno.json", "deno.jsonc", "pnpm-workspace.yaml"];
/** As deep as `apps/shop/server`. */
const MAX_DEPTH = 3;
const MAX_FOLDERS = 2000;

/** Deno would ask the user about a path that it was not given. */
function mayRead(path: string): boolean {
  return isPermitted({ name: "read", path });
}

export function exists(path: string): boolean {
  return mayRead(path) && existsSync(path);
}

/** This folder and those above it, as far as the repository's root or the outermost manifest. */
function foldersUp(): string[] {
  const folders = [workingDirectory()];
  while (!exists(join(folders.at(-1)!, ".git"))) {
    const parent = dirname(folders.at(-1)!);
    if (parent === folders.at(-1)) {
      const outermost = folders.findLastIndex((folder) => MANIFESTS.some((name) => exists(join(folder, name))));
      return folders.slice(0, Math.max(outermost, 0) + 1);
    }
    folders.push(parent);
  }
  return folders;
}

function foldersBelow(root: string): string[] {
  const found: string[] = [];
  let level = [root];
  for (let depth = 0; depth < MAX_DEPTH && found.length < MAX_FOLDERS; depth++) {
    level = level.filter(mayRead).flatMap((folder) =>
      (attempt(() => readdirSync(folder, { withFileTypes: true })) ?? [])
        .filter((entry) => entry.isDirectory() && entry.name !== "node_modules" && !entry.name.startsWith("."))
        .map((entry) => join(folder, entry.name))
    ).slice(0, MAX_FOLDERS);
    found.push(...level);
  }
  return found;
}

/** The workspace's other log folders: the nearest one above, or else all below its root, the newest first. */
export function logsElsewhere(): string[] {
  const logIn = (folder: string): string => join(folder, "logs", DEFAULT_FILENAME);
  const hasLog = (folder: string): boolean => exists(logIn(folder));
  const changedAt = (folder: string): number => attempt(() => statSync(logIn(folder)).mtimeMs) ?? 0;
  const up = foldersUp();
  const above = up.find(hasLog);
  const folders = above ? [above] : foldersBelow(up.at(-1)!).filter(hasLog).sort((a, b) => changedAt(b) - changedAt(a));
  return folders.map((folder) => relative(up[0], join(folder, "logs")));
}
