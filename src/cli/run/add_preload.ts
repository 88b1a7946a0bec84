/** Has every Node, Bun and Deno process under the command load the preload first. */

import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { PreloadConfig } from "../../auto/preload.ts";
import { OUTPUT_VARIABLE } from "../../auto/whole_output.ts";
import { entryFile } from "./entry_file.ts";
import { folderFor, keepFile } from "./kept_files.ts";
import type { Launch } from "./launch.ts";
import { NODE_PERMISSIONS } from "./unreached.ts";

const SETTINGS = ["DIR", "ROOT", "APP", "SKIP", "PROPAGATE_TO"].map((name) => `AGENT_TELEMETRY_${name}`);

/**
 * Node and Deno both obey `--require` in NODE_OPTIONS, and Deno nothing else. Deno has to await the hooks, and Node
 * refuses to require a module that awaits. So this is valid both ways: as CommonJS, `await (…)` is a call that is never
 * reached. Deno takes a file that ends in `.MJS` for an ES module, and Node, which minds the case, for CommonJS.
 */
function bootstrap(entry: string, config: PreloadConfig): string {
  return `// Written by "agent-telemetry run --auto".
const start = ({ preload }) => preload(${JSON.stringify(config)});
try {
  const isModule = typeof require !== "function" || !!globalThis.Bun;
  const { isMainThread } = isModule ? await (import("node:worker_threads")) : require("node:worker_threads");
  if (isMainThread && isModule) await (import(${JSON.stringify(pathToFileURL(entry).href)}).then(start));
  else if (isMainThread) start(require(${JSON.stringify(entry)}));
} catch (error) {
  const reason = error?.code === "ERR_REQUIRE_ESM" ? "it needs Node 20.19 or 22.12, or a later one" : error;
  console.error("agent-telemetry: This process is not traced: " + reason);
}
`;
}

/** As one word of NODE_OPTIONS or BUN_OPTIONS. */
function asWord(text: string): string {
  const word = text.replaceAll("\\", "/");
  return /[\s"']/.test(word) ? `"${word.replaceAll('"', '\\"')}"` : word;
}

export async function addPreload({ env, maxSize, scripts }: Launch): Promise<void> {
  const settings = Object.fromEntries(SETTINGS.filter((name) => env[name]).map((name) => [name, env[name]]));
  const code = bootstrap(await entryFile(), { env: settings as PreloadConfig["env"], maxSize });
  const folder = join(folderFor(code), "node_modules/agent-telemetry");
  const forNode = await keepFile(join(folder, "preload.MJS"), () => code);
  const forBun = await keepFile(join(folder, "bun.mjs"), () => code);
  // Deno needs the space, and Bun the equals sign.
  if (!scripts.some(({ line }) => NODE_PERMISSIONS.test(line))) {
    env.NODE_OPTIONS = `--require ${asWord(forNode)} ${env.NODE_OPTIONS ?? ""}`.trim();
  }
  env.BUN_OPTIONS = `${asWord(`--preload=${forBun}`)} ${env.BUN_OPTIONS ?? ""}`.trim();
  // This launch is a start of its own, even under an app that is traced.
  delete env.AGENT_TELEMETRY_PARENT;
  delete env[OUTPUT_VARIABLE];
}
