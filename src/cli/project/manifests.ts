/** What a project's `package.json` and `deno.json` say. */

import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { foldersUpFrom } from "../../auto/app_files.ts";
import { attempt } from "../../core/attempt.ts";
import { readJson, readSection } from "./json_file.ts";
import { readTextFile, type TextFile } from "./text_file.ts";

const MANIFESTS = ["package.json", "deno.json", "deno.jsonc"];
/** The names that a dev command goes by, the likeliest first. */
const DEV_SCRIPTS = ["dev", "start:dev", "develop", "serve", "start"];
const LOCK_FILES = {
  "package-lock.json": "npm",
  "pnpm-lock.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
  "deno.lock": "deno",
};

export interface Manifest {
  file: TextFile;
  /** The key that holds its commands. */
  section: "scripts" | "tasks";
  /** Each command's text by its name. */
  scripts: Record<string, string>;
}

export function isHome(folder: string): boolean {
  return attempt(() => realpathSync(folder) === realpathSync(homedir())) ?? false;
}

/** The nearest folder with a manifest or a repository, else `folder` itself. */
export function projectAround(folder: string): string {
  const isProject = (each: string): boolean => [...MANIFESTS, ".git"].some((name) => existsSync(join(each, name)));
  const nearest = foldersUpFrom(folder).find(isProject);
  return nearest && !isHome(nearest) ? nearest : folder;
}

export function manifestsIn(folder: string): Manifest[] {
  return MANIFESTS.flatMap((name) => {
    const file = readTextFile(join(folder, name));
    if (!file.exists) return [];
    const section = name === "package.json" ? "scripts" : "tasks";
    // A Deno task may be an object.
    const commands = Object.entries(readSection(file, section)).map((
      [key, script],
    ) => [key, String(typeof script === "string" ? script : Object(script).command ?? "")]);
    return [{ file, section, scripts: Object.fromEntries(commands) }];
  });
}

function packageManagerOf({ file }: Manifest): string {
  const named = /^(npm|pnpm|yarn|bun)@/.exec(String(readJson(file).packageManager))?.[1];
  const byLockFile = foldersUpFrom(resolve(dirname(file.path))).flatMap((folder) =>
    Object.entries(LOCK_FILES).filter(([name]) => existsSync(join(folder, name)))
  );
  return named ?? byLockFile[0]?.[1] ?? "npm";
}

/** The words that run one of a manifest's commands. */
export function commandFor(manifest: Manifest, script: string): string {
  const manager = manifest.section === "tasks" ? "deno" : packageManagerOf(manifest);
  return `${manager} ${manager === "deno" ? "task" : "run"} ${script}`;
}

/** The command that starts the app in development. */
export function findDevScript(manifests: Manifest[]): { manifest: Manifest; name: string } | undefined {
  return DEV_SCRIPTS.flatMap((name) =>
    manifests.filter(({ scripts }) => Object.hasOwn(scripts, name)).map((manifest) => ({ manifest, name }))
  )[0];
}

/** The name of a command that already starts something under `run --auto`. */
export function findTracedScript({ scripts }: Manifest): string | undefined {
  return Object.keys(scripts).find((name) => /(agent-telemetry|cli\.[jt]s)\S* run\b.* --auto\b/.test(scripts[name]));
}
