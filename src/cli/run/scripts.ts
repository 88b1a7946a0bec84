/** Follows a command into the package scripts and Deno tasks that it runs, to tell beforehand what will be started. */

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { foldersUpFrom, manifestIn, readText } from "../../auto/app_files.ts";
import { attempt } from "../../core/attempt.ts";
import type { Script } from "./launch.ts";

const RUNS_SCRIPTS =
  /(?:^|[\s"'/\\])(?:npm|pnpm|yarn|bun|run-[ps]|npm-run-all|concurrently|deno(?:\.exe)?\s+(?:-\S+\s+)*task|node\s+--run)\b/;
const OTHER_FOLDER = /(?:^cd|\s(?:--prefix|--cwd|--dir|-C|--workspace|-w))[\s=]+["']?([^\s"']+)/;
/** Which workspaces these choose is not worked out. */
const CHOOSES_WORKSPACES = /\s(?:--filter|-F|--workspaces|-ws|--recursive|-r|workspaces?)\b/;
const MAX_SCRIPTS = 50;

/** A `deno.json` may have comments and trailing commas. */
function readDenoConfig(folder: string): { tasks?: Record<string, unknown> } | undefined {
  const text = readText(`${folder}/deno.json`) ?? readText(`${folder}/deno.jsonc`);
  const outsideStrings = (pattern: RegExp, json: string): string =>
    json.replace(new RegExp(`("(?:[^"\\\\]|\\\\.)*")|${pattern.source}`, "g"), "$1");
  if (text === undefined) return undefined;
  const withoutComments = outsideStrings(/\/\/.*|\/\*[^]*?\*\//, text);
  return attempt(() => JSON.parse(outsideStrings(/,(?=\s*[}\]])/, withoutComments)));
}

/** The scripts and tasks of the nearest project, by name. */
function scriptsAround(from: string): Map<string, Script> {
  for (const folder of foldersUpFrom(from)) {
    const [manifest, config] = [manifestIn(folder), readDenoConfig(folder)];
    if (!manifest && !config) continue;
    const lineOf = (task: unknown): string => String(Object(task).command ?? task);
    const entries = Object.entries({ ...manifest?.scripts, ...config?.tasks });
    return new Map(entries.map(([name, task]) => [name, { line: lineOf(task), folder }]));
  }
  return new Map();
}

function scriptsNamedIn({ line, folder }: Script): Script[] {
  if (!RUNS_SCRIPTS.test(line) || CHOOSES_WORKSPACES.test(line)) return [];
  const from = resolve(folder, OTHER_FOLDER.exec(line)?.[1] ?? ".");
  // A workspace may be given by its name, which is no folder.
  if (!existsSync(from)) return [];
  const scripts = scriptsAround(from);
  const words = line.split(/[\s"'&|;]+/).map((word) => word.replace(/^(?:npm|pnpm|yarn|bun):/, ""));
  return words.flatMap((word) => [`pre${word}`, word]).flatMap((name) => scripts.get(name) ?? []);
}

/** The command, and then each script that it leads to. */
export function scriptsOf(command: string[], folder: string): Script[] {
  const found: Script[] = [{ line: command.join(" "), folder }];
  for (const script of found) {
    for (const next of scriptsNamedIn(script)) {
      const isNew = !found.some(({ line, folder }) => line === next.line && folder === next.folder);
      if (isNew && found.length < MAX_SCRIPTS) found.push(next);
    }
  }
  return found;
}
