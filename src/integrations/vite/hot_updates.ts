/** Sets a boundary at each edit of a file that the app runs. */

import { attempt } from "../../core/attempt.ts";
import { isAppCode, relativeTo } from "../../source/app_code.ts";
import { toPath } from "../../source/frames.ts";
import { recordStart } from "../../auto/process/start.ts";
import type { Compiler } from "./compiler.ts";
import type { Session } from "./session.ts";
import { type DevServer, environmentsOf } from "./vite_types.ts";

/** Frameworks write into hidden folders such as `.svelte-kit`, also when nothing was edited. */
const HIDDEN_FOLDER = /(^|\/)\.[^/.][^/]*\//;
/** What another module takes in as it is compiled. */
const INCLUDED_FILE = /\.(p?css|s[ac]ss|less|styl|html)$/;
/** Any page may name an app. */
const MAX_PAGE_APPS = 10;

export interface HotUpdates {
  /** Gives a page that has a name of its own the same boundaries as the server. */
  addApp(app: string): void;
}

export function watchHotUpdates(server: DevServer, { tracing, app }: Session, compiler: Compiler): HotUpdates {
  const { root, publicDir } = server.config;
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
    if (!isAppCode(file) || HIDDEN_FOLDER.test(relativeTo(root, file))) return false;
    if (compiler.hasCompiled(file)) return true;
    // The graph also holds every file that Tailwind has scanned, even a database or this log.
    const isInGraph = Object.values(environmentsOf(server)).some(({ moduleGraph }) =>
      moduleGraph.getModulesByFile(file)
    );
    if (isInGraph && INCLUDED_FILE.test(file)) return true;
    // A new file may be the one that an import could not find.
    if (event === "add") return compiler.hasFailures() && !file.includes(".jsonl");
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
