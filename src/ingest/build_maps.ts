/** Finds the source map of a page's script among the project's build folders. */

import type * as Fs from "node:fs";
import { attempt } from "../core/attempt.ts";
import { builtin, isPermitted, isWorkers } from "../core/runtime.ts";
import { isAppCode, projectRoot } from "../source/app_code.ts";
import { toPath } from "../source/frames.ts";
import { mapOnDisk } from "../source/map_files.ts";
import type { MapFinder } from "../source/source_maps.ts";

/** A frame is a client's text. No segment of this path can be `..`, or hide a separator. */
const SCRIPT_URL = /^https?:\/\/[^/?#]+((?:\/[\w@~+$[\]()-][\w@~+$[\]().-]*){1,10}\.m?js)(?:[?#]|$)/;
/** A name with a hash of the content, which is the same file under whatever base or host it is served. */
const HASHED_NAME = /(^|[/.-])(?=[\w-]{0,19}[A-Z\d])[\w-]{8,20}(\.chunk)?\.m?js$/;
const NO_BUILD_FOLDER = /^(node_modules$|\.(?!(output|svelte-kit|vercel)$))/;
/** As deep as `apps/web/build/client`. */
const MAX_DEPTH = 4;
const MAX_FOLDERS = 300;
/** The disk is looked at afresh after this long, and for no more scripts than this meanwhile. */
const FRESH_MS = 2000;
const MAX_SCRIPTS = 30;

/** The project's folders, the shallowest first. Links are not followed. */
function foldersIn(fs: typeof Fs, root: string): string[] {
  const found = [{ folder: root, depth: 0 }];
  for (const { folder, depth } of found) {
    if (depth === MAX_DEPTH || found.length >= MAX_FOLDERS) break;
    const entries = attempt(() => fs.readdirSync(folder, { withFileTypes: true })) ?? [];
    const names = entries.filter((entry) => entry.isDirectory() && !NO_BUILD_FOLDER.test(entry.name));
    found.push(...names.slice(0, MAX_FOLDERS).map(({ name }) => ({ folder: `${folder}/${name}`, depth: depth + 1 })));
  }
  return found.slice(0, MAX_FOLDERS).map(({ folder }) => folder);
}

/** Gives the finder for the frames of an error at a time. There is none where the project can't be read. */
export function buildMaps(): ((time: number) => MapFinder) | undefined {
  const fs = isWorkers() ? undefined : builtin<typeof Fs>("fs");
  const given = fs && projectRoot();
  // A service that runs in `/` has the whole disk for its folder.
  if (!given || given === "/" || !isPermitted({ name: "read", path: given })) return undefined;
  const realPath = (path: string): string => toPath(attempt(() => fs.realpathSync(path)) ?? "");
  const root = realPath(given);
  const isInProject = (path: string): boolean => !!root && realPath(path).startsWith(`${root}/`);
  const scriptsByPath = new Map<string, string[]>();
  let folders: string[] = [];
  let listedAt = -Infinity;

  function search(path: string): string[] {
    const scripts = folders.map((folder) => folder + path).filter((script) => fs!.existsSync(script));
    const shorter = path.replace(/^\/[^/]+(?=\/)/, "");
    return scripts.length === 0 && shorter !== path && HASHED_NAME.test(path) ? search(shorter) : scripts;
  }

  function scriptsAt(path: string): string[] {
    if (performance.now() - listedAt > FRESH_MS) {
      folders = foldersIn(fs!, root);
      scriptsByPath.clear();
      listedAt = performance.now();
    }
    if (!scriptsByPath.has(path) && scriptsByPath.size < MAX_SCRIPTS) scriptsByPath.set(path, search(path));
    return scriptsByPath.get(path) ?? [];
  }

  return (time) => (file) => {
    const path = SCRIPT_URL.exec(file)?.[1];
    if (!path || !isAppCode(file)) return undefined;
    const isHashed = HASHED_NAME.test(path);
    // Any other file that was built after the error is not the code that ran.
    const maps = scriptsAt(path).flatMap((script) => mapOnDisk(script, isHashed ? Infinity : time, isInProject) ?? []);
    // Two builds with an `app.js` each leave no way to tell.
    return maps.length === 1 || isHashed ? maps[0] : undefined;
  };
}
