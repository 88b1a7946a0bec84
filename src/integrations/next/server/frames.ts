/** Corrects the frames of Next's server bundles where their own maps would mislead. */

import { foldersUpFrom, realPath } from "../../../auto/app_files.ts";
import type { HookTools } from "../../../auto/hook.ts";
import { toPath } from "../../../source/frames.ts";
import { mapOnDisk } from "../../../source/map_files.ts";
import type { PositionMap } from "../../../source/position_map.ts";
import { mapStacksWhenRecording } from "../../../source/source_maps.ts";

const NO_SOURCE: PositionMap = () => undefined;

/** A build's maps for the edge runtime name their sources as if the project were the folder `server`. */
function rebase(map: PositionMap, serverDir: string): PositionMap {
  return (line, column) => {
    const position = map(line, column);
    if (!position?.file.startsWith(serverDir)) return position;
    const name = position.file.slice(serverDir.length);
    const file = foldersUpFrom(serverDir).slice(2).map((folder) => realPath(`${folder}/${name}`)).find(Boolean);
    return file ? { ...position, file } : position;
  };
}

export function correctFrames(tools: HookTools, distDir: string, isDev: boolean): void {
  const serverDir = `${toPath(distDir)}/server/`;
  tools.onStop(mapStacksWhenRecording((file) => {
    const isEdge = toPath(file).startsWith(`${serverDir}edge/`);
    if (!toPath(file).startsWith(serverDir) || file.includes("?") || !(isDev || isEdge)) return undefined;
    const map = mapOnDisk(file);
    // In development, a file with no map is the bundler's wrapping, and must not pass for the app's code.
    if (!map) return isDev ? NO_SOURCE : undefined;
    return isEdge && map !== "outdated" ? rebase(map, serverDir) : undefined;
  }));
}
