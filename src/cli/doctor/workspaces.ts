/** The packages of a project: its own folder, and those of its workspace. */

import { existsSync, readdirSync } from "node:fs";
import { join, normalize } from "node:path";
import { attempt } from "../../core/attempt.ts";
import { readJson } from "../project/json_file.ts";
import { type Manifest, manifestsIn } from "../project/manifests.ts";
import { readTextFile } from "../project/text_file.ts";

const MAX_DEPTH = 5;

export interface Package {
  /** Relative to the project. */
  folder: string;
  manifests: Manifest[];
  /** Why its manifest can't be read. */
  trouble?: string;
}

function subfolders(folder: string): string[] {
  return (attempt(() => readdirSync(folder, { withFileTypes: true })) ?? [])
    .filter((entry) => entry.isDirectory() && !/^(\.|node_modules$)/.test(entry.name))
    .map(({ name }) => join(folder, name)).sort();
}

/** The folders that a pattern such as `apps/*` names. Node 20 has no `glob`. */
function expand(folder: string, [part, ...rest]: string[], depth = 0): string[] {
  if (part === undefined) return [folder];
  if (part === "**") {
    const deeper = depth < MAX_DEPTH ? subfolders(folder) : [];
    return [...expand(folder, rest), ...deeper.flatMap((each) => expand(each, [part, ...rest], depth + 1))];
  }
  if (!part.includes("*")) return expand(join(folder, part), rest);
  const pattern = new RegExp(`(^|[\\\\/])${part.replace(/[^\w*]/g, "\\$&").replaceAll("*", "[^\\\\/]*")}$`);
  return subfolders(folder).filter((each) => pattern.test(each)).flatMap((each) => expand(each, rest));
}

/** The list under `packages:` in pnpm's file, in either of YAML's two ways to write one. */
function pnpmPatterns(): string[] {
  const text = attempt(() => readTextFile("pnpm-workspace.yaml").text.replace(/(^|\s)#.*/g, "")) ?? "";
  const list = /^packages:(\s*\[[^\]]*\]|(?:\s*\n[ \t]*- .*)+)/m.exec(text)?.[1] ?? "";
  return list.split(/\n[ \t]*- |[[\],]/).map((item) => item.trim().replace(/^["']|["']$/g, "")).filter(Boolean);
}

function patternsIn({ file }: Manifest): string[] {
  const { workspaces, workspace } = readJson(file);
  const given = Object(workspaces ?? workspace);
  return [given.packages ?? given.members ?? given].flat().filter((pattern) => typeof pattern === "string");
}

function packageIn(folder: string): Package {
  try {
    return { folder, manifests: manifestsIn(folder) };
  } catch (error) {
    return { folder, manifests: [], trouble: (error as Error).message };
  }
}

export function findPackages(): Package[] {
  const root = packageIn(".");
  const patterns = [...root.manifests.flatMap(patternsIn), ...pnpmPatterns()];
  const foldersOf = (pattern: string): string[] => expand(".", pattern.split("/").filter(Boolean)).map(normalize);
  const excluded = patterns.filter((each) => each.startsWith("!")).flatMap((each) => foldersOf(each.slice(1)));
  // Many projects have a `backend` and a `frontend` folder, and declare no workspace.
  const members = patterns.length > 0 ? patterns.flatMap(foldersOf) : subfolders(".");
  const others = [...new Set(members)].filter((each) => each !== "." && !excluded.includes(each) && existsSync(each));
  return [root, ...others.map(packageIn)].filter(({ manifests, trouble }) => manifests.length > 0 || trouble);
}
