/** Finds the source map of a frame from the page. A frame is a client's text, so only the build's folder is read. */

import { nodePath, reading } from "../../../auto/app_files.ts";
import type { Foreign } from "../../../auto/hook.ts";
import { attempt } from "../../../core/attempt.ts";
import { setBounded } from "../../../core/bounded_map.ts";
import { builtin } from "../../../core/runtime.ts";
import { inlineMap, mapOnDisk, readScript } from "../../../source/map_files.ts";
import { createPositionMap, type PositionMap } from "../../../source/position_map.ts";
import type { MapFinder } from "../../../source/source_maps.ts";
import { MAX_REMEMBERED, nextState } from "../shared_state.ts";

const CHUNK_URL = /\/_next\/(static\/[^?#]+\.js)(?:\?(.*))?$/;
const TURBOPACK_MAPS = Symbol.for("next.dev.bundlerFindSourceMap");
const MAX_VERSIONS = 3;

/** One version of a chunk, as pages were given it. */
interface ServedChunk {
  changedAt: number;
  servedAt: number;
  /** The map's text, until it is first needed. */
  map: string | PositionMap;
}

const servedChunks = new Map<string, ServedChunk[]>();

function chunkAt(url: string): { path: string; query?: string } | undefined {
  const { distDir } = nextState();
  const [, name, query] = CHUNK_URL.exec(url) ?? [];
  const { join, sep } = nodePath();
  const path = distDir && name && attempt(() => join(distDir, decodeURIComponent(name)));
  return path && path.startsWith(join(distDir, "static") + sep) ? { path, query } : undefined;
}

/**
 * Turbopack overwrites a chunk after an edit, while an open page goes on running the chunk's other modules from their
 * old lines. So the map is kept as the chunk goes out.
 */
export function keepMapOfChunk(url: string): void {
  const { path } = chunkAt(url) ?? {};
  const changedAt = path && reading(`${path}.map`, (fs) => fs.statSync(`${path}.map`).mtimeMs);
  const versions = path && servedChunks.get(path) || [];
  if (!changedAt || versions.at(-1)?.changedAt === changedAt) return;
  const served = { changedAt, servedAt: Date.now(), map: readScript(`${path}.map`) ?? "" };
  setBounded(servedChunks, path, [...versions, served].slice(-MAX_VERSIONS), MAX_REMEMBERED);
}

function mapOfChunk(path: string, ranAt: number): ReturnType<MapFinder> {
  const versions = servedChunks.get(path);
  if (!versions) return mapOnDisk(path, ranAt);
  const served = versions.findLast(({ servedAt }) => servedAt <= ranAt);
  if (!served) return "outdated";
  if (typeof served.map === "string") served.map = createPositionMap(JSON.parse(served.map), nodePath().dirname(path));
  return served.map;
}

/** A module that Turbopack sent as a hot update has lines of its own, and a map that only Turbopack has. */
function mapOfHotUpdate(path: string, query: string): ReturnType<MapFinder> {
  const url = builtin<Foreign>("url").pathToFileURL(path).href;
  const payload = (globalThis as Foreign)[TURBOPACK_MAPS]?.(`${url}?${decodeURIComponent(query)}`);
  return payload ? createPositionMap(payload, nodePath().dirname(path)) : "outdated";
}

/** In webpack's chunks, each module's text ends in its map and then its name. The newest chunk has the newest text. */
function mapOfWebpackModule(name: string): ReturnType<MapFinder> {
  const folder = `${nextState().distDir}/static/chunks`;
  const chunks = reading(folder, (fs) =>
    fs.readdirSync(folder, { recursive: true, encoding: "utf8" })
      .filter((file) => file.endsWith(".js"))
      .map((file) => ({ path: `${folder}/${file}`, changedAt: fs.statSync(`${folder}/${file}`).mtimeMs })));
  for (const { path } of chunks?.sort((a, b) => b.changedAt - a.changedAt) ?? []) {
    const code = readScript(path) ?? "";
    const end = code.indexOf(`\\n//# sourceURL=${name}\\n`);
    if (end >= 0) return inlineMap(code.slice(code.lastIndexOf("data:", end), end), folder);
  }
}

/** `ranAt` is when the page made the record. */
export function pageMapFinder(ranAt: number): MapFinder {
  const isEditedSince = (nextState().editedAt ?? 0) > ranAt;
  const found = new Map<string, ReturnType<MapFinder>>();

  function find(file: string): ReturnType<MapFinder> {
    if (file.startsWith("webpack-internal:")) {
      if (file.includes("/node_modules/")) return undefined;
      return isEditedSince ? "outdated" : mapOfWebpackModule(file);
    }
    const { path, query } = chunkAt(file) ?? {};
    if (!path) return undefined;
    if (!query?.startsWith("id")) return mapOfChunk(path, ranAt);
    return isEditedSince ? "outdated" : mapOfHotUpdate(path, query);
  }
  return (file) => found.has(file) ? found.get(file) : found.set(file, find(file)).get(file);
}
