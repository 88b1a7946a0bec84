/** How to start this command from the working directory, which depends on how the package was installed. */

import { existsSync, readFileSync, realpathSync } from "node:fs";
import { delimiter, dirname, isAbsolute, join, relative, sep } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { attempt } from "../core/attempt.ts";
import { readEnv } from "../core/runtime.ts";
import { PACKAGE_NAME } from "../core/version.ts";

const BIN = "agent-telemetry";
const FROM_JSR = ["deno", "run", "-A", `jsr:${PACKAGE_NAME}/cli`];

/** The command's own file, or `undefined` when it runs from a URL. */
function entryFile(): string | undefined {
  const url = new URL(`../../cli${import.meta.url.slice(-3)}`, import.meta.url);
  return url.protocol === "file:" ? fileURLToPath(url) : undefined;
}

function foldersUp(folder: string = process.cwd()): string[] {
  return folder === dirname(folder) ? [folder] : [folder, ...foldersUp(dirname(folder))];
}

function isSameFile(a: string, b: string): boolean {
  return attempt(() => realpathSync(a) === realpathSync(b)) ?? false;
}

/** The `node_modules` in which the project finds this copy of the package. */
function installedIn(entry: string): string | undefined {
  return foldersUp().map((folder) => join(folder, "node_modules"))
    .find((modules) => isSameFile(join(modules, PACKAGE_NAME, "dist/cli.js"), entry));
}

/** Whether the project's `deno.json` links to the checkout that this runs from, so that the package's name finds it. */
function isLinked(entry: string): boolean {
  return foldersUp().some((folder) =>
    ["deno.json", "deno.jsonc"].some((name) => {
      const [, list = ""] = /"links"\s*:\s*\[([^\]]*)/.exec(
        attempt(() => readFileSync(join(folder, name), "utf8")) ?? "",
      ) ?? [];
      const links = [...list.matchAll(/"([^"]+)"/g)].map(([, link]) => isAbsolute(link) ? link : join(folder, link));
      return links.some((link) => isSameFile(link, dirname(entry)));
    })
  );
}

/** A path that is right on any machine where that can be, with forward slashes, which every shell takes. */
function pathFromHere(entry: string): string {
  const modules = installedIn(entry);
  const path = relative(process.cwd(), modules ? join(modules, PACKAGE_NAME, "dist/cli.js") : entry);
  return (modules || !path.startsWith("..") ? path : entry).replaceAll(sep, "/");
}

/** The program and its arguments, with no launcher that could download another package. It suits an MCP client. */
export function commandWords(): string[] {
  const entry = entryFile();
  if (!entry) return FROM_JSR;
  if (process.versions.deno) return isLinked(entry) ? FROM_JSR : ["deno", "run", "-A", pathFromHere(entry)];
  // Yarn keeps a package in an archive that only its own loader can read.
  if (process.versions.pnp) return ["yarn", BIN];
  return [process.versions.bun ? "bun" : "node", pathFromHere(entry)];
}

function quoteForShell(text: string): string {
  if (/^[\w@/.:=+-]+$/.test(text)) return text;
  return process.platform === "win32" ? `"${text}"` : `'${text.replaceAll("'", "'\\''")}'`;
}

/** What a person types in a shell, such as `npx agent-telemetry`. */
export function commandLine(): string {
  const entry = process.versions.deno ? undefined : entryFile();
  const modules = entry && installedIn(entry);
  if (modules && ["", ".exe"].some((ending) => existsSync(join(modules, ".bin", BIN + ending)))) {
    const usesBun = process.versions.bun || readEnv("npm_config_user_agent")?.startsWith("bun/");
    return `${usesBun ? "bunx" : "npx"} ${BIN}`;
  }
  // A launcher puts its own folders on the PATH, for this run alone.
  const folders = (readEnv("PATH") ?? "").split(delimiter).filter((folder) => !folder.includes("node_modules"));
  if (entry && folders.some((folder) => isSameFile(join(folder, BIN), entry))) return BIN;
  return commandWords().map(quoteForShell).join(" ");
}
