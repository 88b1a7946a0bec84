/** Sets a boundary at each edit of a file that the app runs. */

import { attempt } from "../../core/attempt.ts";
import { hostOf } from "../../core/sink.ts";
import { isAppCode, relativeTo } from "../../source/app_code.ts";
import { toPath } from "../../source/frames.ts";
import { nodePath } from "../../auto/app_files.ts";
import { recordStart } from "../../auto/process/start.ts";
import type { Compiler } from "./compiler.ts";
import type { Session } from "./session.ts";
import { type DevServer, environmentsOf } from "./vite_types.ts";

/** Frameworks write into hidden folders such as `.svelte-kit`, also when nothing was edited. */
const HIDDEN_FOLDER = /(^|\/)\.[^/.][^/]*\//;
/** Any page may name an app. */
const MAX_PAGE_APPS = 10;

export interface HotUpdates {
  /** Gives a page that has a name of its own the same boundaries as the server. */
  addApp(app: string): void;
}

export function watchHotUpdates(server: DevServer, { tracing, app }: Session, compiler: Compiler): HotUpdates {
  const { root, publicDir } = server.config;
  const logDir = toPath(nodePath().resolve(hostOf(tracing.telemetry)?.logDir ?? "logs"));
  const pageApps = new Set<string>();
  let updatedAt = new Date().toISOString();

  function recordPageStart(pageApp: string): void {
    const { telemetry } = tracing;
    recordStart(
      { ...telemetry, emit: (start) => telemetry.emit({ ...start, app: pageApp, timestamp: updatedAt }) },
      [],
    );
  }

  function isRun(event: string, file: string): boolean {
    // Tailwind adds every file that it scans to the graph, and a boundary in the log must not cause the next.
    const isLog = file.startsWith(`${logDir}/`) && /\.jsonl(\.\d+)?$|\/\.gitignore$/.test(file);
    if (isLog || !isAppCode(file) || HIDDEN_FOLDER.test(relativeTo(root, file))) return false;
    if (Object.values(environmentsOf(server)).some(({ moduleGraph }) => moduleGraph.getModulesByFile(file))) {
      return true;
    }
    // A new file may be the one that an import could not find.
    if (event === "add") return compiler.hasFailures();
    return relativeTo(root, file) === "index.html" || file.startsWith(`${publicDir}/`) && /\.m?js$/.test(file);
  }

  function onFileEvent(event: string, file: string): void {
    if (!/^(add|change|unlink)$/.test(event) || !isRun(event, file)) return;
    updatedAt = new Date().toISOString();
    tracing.recordStart();
    pageApps.forEach(recordPageStart);
    compiler.recheck(file);
  }

  server.watcher.on("all", (event, file) => attempt(() => onFileEvent(event, toPath(file))));
  return {
    addApp(pageApp) {
      if (pageApp === app || pageApps.has(pageApp) || pageApps.size >= MAX_PAGE_APPS) return;
      pageApps.add(pageApp);
      recordPageStart(pageApp);
    },
  };
}
