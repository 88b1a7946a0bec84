/** Gives the code of the preload as JavaScript on disk, which every runtime can load, whatever this command runs from. */

import { readFile } from "node:fs/promises";
import * as Module from "node:module";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import type { Foreign } from "../../auto/hook.ts";
import { importUnbundled } from "../../auto/module_watch.ts";
import { folderFor, keepFile } from "./kept_files.ts";

const PACKAGE = new URL("../../../", import.meta.url);
const ENTRY = "src/auto/entry";
const RELATIVE_IMPORT = /((?:from |import[ (])"\.[^"]+)\.ts"/g;

/** Under Deno the package may be the remote modules of JSR. */
async function readSource(url: URL): Promise<string> {
  if (url.protocol === "file:") return await readFile(url, "utf8");
  const response = await fetch(url);
  if (!response.ok) throw new Error(`can't download ${url}: HTTP ${response.status}`);
  return await response.text();
}

/** Gathers the text of a module and of all that it imports, by their paths in the package. */
async function readSources(url: URL, sources: Map<string, string>): Promise<void> {
  const path = url.href.slice(PACKAGE.href.length);
  if (sources.has(path)) return;
  sources.set(path, "");
  const text = await readSource(url);
  sources.set(path, text);
  const imported = [...text.matchAll(RELATIVE_IMPORT)].map(([, start]) => `${start.split('"')[1]}.ts`);
  await Promise.all(imported.map((specifier) => readSources(new URL(specifier, url), sources)));
}

async function stripTypes(source: string): Promise<string> {
  const { Bun } = globalThis as Foreign;
  if (Bun) return new Bun.Transpiler({ loader: "ts" }).transformSync(source);
  const { stripTypeScriptTypes } = Module as Foreign;
  // Node 20 runs the source only in a checkout, through a loader, and a checkout has esbuild.
  if (!stripTypeScriptTypes) return (await importUnbundled("esbuild")).transformSync(source, { loader: "ts" }).code;
  const { emitWarning } = process;
  // Node warns that the function is experimental, which is nothing for the user to act on.
  process.emitWarning = () => {};
  try {
    return stripTypeScriptTypes(source);
  } finally {
    process.emitWarning = emitWarning;
  }
}

export async function entryFile(): Promise<string> {
  const isNpmBuild = import.meta.url.endsWith(".js");
  if (isNpmBuild) return fileURLToPath(new URL(`${ENTRY}.js`, PACKAGE));

  const { TOOLS } = await import("../../auto/tool_table.ts");
  const found = new Map<string, string>();
  for (const path of [`${ENTRY}.ts`, ...TOOLS.flatMap(({ files = [] }) => files)]) {
    await readSources(new URL(path, PACKAGE), found);
  }
  const sources = [...found].sort();
  // Under `node_modules`, no tool takes it for the app's code.
  const folder = join(folderFor(sources), "node_modules/agent-telemetry");
  await keepFile(join(folder, "package.json"), () => '{ "name": "agent-telemetry", "type": "module" }');
  for (const [path, source] of sources) {
    await keepFile(
      join(folder, path.replace(/\.ts$/, ".js")),
      () => stripTypes(source.replace(RELATIVE_IMPORT, '$1.js"')),
    );
  }
  return join(folder, `${ENTRY}.js`);
}
