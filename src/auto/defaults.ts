/** What `/auto`, `/vite` and `/next` take from the environment and the project. */

import { readEnv } from "../core/runtime.ts";
import { appFolders, foldersUpFrom, manifestIn, readText } from "./app_files.ts";

export interface AutoDefaults {
  /** For `createTelemetry`. */
  app: string | undefined;
  /** For `instrument`. */
  skip: string[];
  propagateTo: string[];
}

function toList(text: string | undefined): string[] {
  return text?.split(/[\s,]+/).filter(Boolean) ?? [];
}

/** The top-level `name` in a `deno.json`, which may have comments and trailing commas. */
function nameInDenoConfig(text: string): string | undefined {
  let depth = 0;
  for (const [token, name] of text.matchAll(/"name"\s*:\s*"([^"]*)"|"(?:[^"\\]|\\.)*"|\/\/.*|\/\*[^]*?\*\/|[{}]/g)) {
    if (name && depth === 1) return name;
    depth += Number(token === "{") - Number(token === "}");
  }
}

/** The name in the nearest `package.json` or `deno.json` that has one. */
export function projectName(from: string): string | undefined {
  for (const folder of foldersUpFrom(from)) {
    const name = manifestIn(folder)?.name ??
      nameInDenoConfig(readText(`${folder}/deno.json`) ?? readText(`${folder}/deno.jsonc`) ?? "");
    if (name && typeof name === "string") return name;
  }
}

/** `folder` is where the search for the app's name begins. By default that is where the app's script is. */
export function autoDefaults(folder?: string, read: typeof readEnv = readEnv): AutoDefaults {
  return {
    app: read("AGENT_TELEMETRY_APP") ?? (folder ? [folder] : appFolders()).map(projectName).find(Boolean),
    skip: toList(read("AGENT_TELEMETRY_SKIP")),
    propagateTo: toList(read("AGENT_TELEMETRY_PROPAGATE_TO")),
  };
}
