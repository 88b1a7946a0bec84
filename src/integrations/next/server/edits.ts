/**
 * An edit counts as a start. The bundlers' own events don't tell an edit from compiling on demand, so the source is
 * watched here.
 */

import type * as Fs from "node:fs";
import { foldersUpFrom, isInPackage, manifestIn, nodePath, reading, realPath } from "../../../auto/app_files.ts";
import type { HookTools } from "../../../auto/hook.ts";
import { attempt } from "../../../core/attempt.ts";
import { globalState } from "../../../core/global_state.ts";
import { builtin } from "../../../core/runtime.ts";
import { nextState } from "../shared_state.ts";

const SOURCE_FILE = /\.(?:[cm]?[jt]sx?|mdx)$|^\.env(?:\.|$)/;
/** Next restarts by itself for its config, and writes declarations as it compiles. */
const NOT_RELOADED = /\.(?:test|spec|stories|d)\.\w+$|^next\.config\./;
const NOT_SOURCE = /^(?:\..*|node_modules|__tests__)$/;
const NOT_SOURCE_AT_TOP = /^(?:public|logs|coverage|tests?|e2e|out)$/;
/** Each folder takes one of the system's watches, of which the bundler needs its share. */
const MAX_FOLDERS = 2000;
/** One save makes several events. */
const SAME_EDIT_MS = 50;

/** The workspace's packages that the app uses, which are links to folders outside `node_modules`. */
function linkedPackages(projectDir: string): string[] {
  const { dependencies, devDependencies } = manifestIn(projectDir) ?? {};
  return Object.keys({ ...dependencies, ...devDependencies }).flatMap((name) => {
    const folder = foldersUpFrom(projectDir).map((each) => realPath(`${each}/node_modules/${name}`)).find(Boolean);
    return folder && !isInPackage(folder) ? [folder] : [];
  });
}

export function restartOnEdits(tools: HookTools, projectDir: string, distDir: string): void {
  const fs = builtin<typeof Fs>("fs")!;
  const { join, sep } = nodePath();
  const watchers = new Map<string, Fs.FSWatcher>();
  const state = nextState();

  function noteEdit(): void {
    const isNew = Date.now() - (state.editedAt ?? 0) > SAME_EDIT_MS;
    state.editedAt = Date.now();
    state.serverErrors.clear();
    if (isNew) (globalState() as { tracing?: { recordStart(): void } }).tracing?.recordStart();
  }

  function onEvent(folder: string, name: string, isTop: boolean): void {
    const path = join(folder, name);
    if (SOURCE_FILE.test(name) && !NOT_RELOADED.test(name)) return noteEdit();
    // A folder that was removed and made again needs a new watch.
    watchers.get(path)?.close();
    watchers.delete(path);
    if (fs.lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) watchChild(folder, name, isTop);
  }

  function watchChild(folder: string, name: string, isTop: boolean): void {
    const path = join(folder, name);
    const isBuild = `${distDir}${sep}`.startsWith(`${path}${sep}`);
    if (!isBuild && !NOT_SOURCE.test(name) && !(isTop && NOT_SOURCE_AT_TOP.test(name))) watch(path, false);
  }

  function watch(folder: string, isTop: boolean): void {
    if (watchers.has(folder) || watchers.size >= MAX_FOLDERS) return;
    attempt(() => {
      const watcher = fs.watch(
        folder,
        { persistent: false },
        (_, name) => attempt(() => onEvent(folder, name!, isTop)),
      );
      watchers.set(folder, watcher.on("error", () => watcher.close()));
    });
    for (const entry of reading(folder, () => fs.readdirSync(folder, { withFileTypes: true })) ?? []) {
      if (entry.isDirectory()) watchChild(folder, entry.name, isTop);
    }
  }

  for (const folder of [projectDir, ...linkedPackages(projectDir)]) watch(folder, true);
  tools.onStop(() => watchers.forEach((watcher) => watcher.close()));
}
