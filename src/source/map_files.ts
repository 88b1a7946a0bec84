/** Finds the source map of a built file on disk. Its name may come from a forged frame, so little is trusted. */

import type * as Fs from "node:fs";
import type * as Path from "node:path";
import { attempt } from "../core/attempt.ts";
import { setBounded } from "../core/bounded_map.ts";
import { builtin, isPermitted } from "../core/runtime.ts";
import { isAbsolutePath, toPath } from "./frames.ts";
import { createPositionMap, type PositionMap } from "./position_map.ts";

const MAX_FILE_BYTES = 100_000_000;
const MAX_REMEMBERED = 500;
const SCRIPT = /\.[cm]?js$/;
const MAP_COMMENT = "//# sourceMappingURL=";

interface BuiltFile {
  changedAt: number;
  map: PositionMap | undefined;
}

const builtFiles = new Map<string, BuiltFile>();

/** A device or a pipe could block the reader for good, so only regular files count. */
export function statFile(path: string): Fs.Stats | undefined {
  if (!isPermitted({ name: "read", path })) return undefined;
  const stats = attempt(() => builtin<typeof Fs>("fs")!.statSync(path, { throwIfNoEntry: false }));
  return stats?.isFile() && stats.size <= MAX_FILE_BYTES ? stats : undefined;
}

export function readScript(path: string): string | undefined {
  return statFile(path) && attempt(() => builtin<typeof Fs>("fs")!.readFileSync(path, "utf8"));
}

/** The map in a `data:` URL. */
export function inlineMap(url: string, folder: string): PositionMap {
  const content = url.slice(url.indexOf(",") + 1);
  const { Buffer } = builtin<typeof import("node:buffer")>("buffer")!;
  const json = url.includes(";base64,") ? Buffer.from(content, "base64").toString() : decodeURIComponent(content);
  return createPositionMap(JSON.parse(json), folder);
}

function readMap(script: string, mayRead: (path: string) => boolean): PositionMap | undefined {
  const { dirname, resolve } = builtin<typeof Path>("path")!;
  const code = readScript(script) ?? "";
  // Only a comment that ends the file is its own. An earlier one belongs to a module inside it.
  const ending = code.slice(code.lastIndexOf(MAP_COMMENT));
  const url = /^\/\/# sourceMappingURL=([^\s"]+)\s*(?:\/\/.*\s*)?$/.exec(ending)?.[1];
  if (url?.startsWith("data:")) return inlineMap(url, dirname(script));

  // A hidden map lies beside the file with no comment to name it.
  const path = url ? resolve(dirname(script), toPath(decodeURIComponent(url))) : `${script}.map`;
  // One that an earlier build left behind describes other code.
  const isLeftOver = !url && (statFile(path)?.mtimeMs ?? 0) < statFile(script)!.mtimeMs - 2000;
  const json = isLeftOver || !mayRead(path) ? undefined : readScript(path);
  return json ? createPositionMap(JSON.parse(json), dirname(path)) : undefined;
}

/**
 * The map of the script at `file`, a path or a `file:` URL. A script that was built again after `ranAt` is not the code
 * that ran: that gives `"outdated"`, unless its earlier map is still remembered. `mayRead` is asked of each file.
 */
export function mapOnDisk(
  file: string,
  ranAt = Infinity,
  mayRead: (path: string) => boolean = () => true,
): PositionMap | "outdated" | undefined {
  const path = toPath(file);
  const changedAt = SCRIPT.test(path) && isAbsolutePath(path) && mayRead(path) ? statFile(path)?.mtimeMs : undefined;
  if (changedAt === undefined) return undefined;
  let built = builtFiles.get(path);
  if (built && built.changedAt <= ranAt && changedAt > ranAt) return built.map;
  if (built?.changedAt !== changedAt) {
    built = { changedAt, map: attempt(() => readMap(path, mayRead)) };
    setBounded(builtFiles, path, built, MAX_REMEMBERED);
  }
  return built.map && changedAt > ranAt ? "outdated" : built.map;
}
