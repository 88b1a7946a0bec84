/** Finds out which Next.js is reading the config, and what for. Next loads its config in many processes. */

import { nodePath, workingFolder } from "../../auto/app_files.ts";
import type { Foreign, Library } from "../../auto/hook.ts";
import { libraryIn } from "../../auto/libraries.ts";
import { builtin, readEnv } from "../../core/runtime.ts";
import { captureStack } from "../../source/call_site.ts";
import { parseFrame, toPath } from "../../source/frames.ts";

export interface Host {
  next: Library;
  /** Whether this process answers requests. If not, it builds, or only looks at the config. */
  isServing: boolean;
  isDev: boolean;
}

/** The folder of the `next.config` file that is calling. `next dev web` runs in another one. */
export function callingProject(): string {
  const files = String(captureStack().stack).split("\n").map((frame) => toPath(parseFrame(frame)?.file ?? ""));
  const config = files.findLast((file) => /\/next\.config\.[\w.]+$/.test(file));
  return config ? nodePath().resolve(config, "..") : workingFolder()!;
}

/** Nothing where another tool, such as a linter, has imported the config. A config object is told no `phase`. */
export function findHost(phase: string | undefined): Host | undefined {
  const loaded = Object.keys(builtin<Foreign>("module")?._cache ?? {}).map(toPath);
  const fileOf = (name: string): string | undefined => loaded.find((path) => path.endsWith(`/dist/${name}`));
  const next = loaded.filter((path) => path.endsWith("/dist/server/config.js"))
    .map((path) => libraryIn(nodePath().resolve(path, "../../.."), "next")).find(Boolean);
  if (!next) return undefined;
  const isServing = !!fileOf("server/lib/router-server.js");
  const seemsDev = !!readEnv("__NEXT_DEV_SERVER") ||
    readEnv("NODE_ENV") === "development" && !fileOf("cli/next-start.js");
  return { next, isServing, isDev: isServing && (phase ? phase === "phase-development-server" : seemsDev) };
}
