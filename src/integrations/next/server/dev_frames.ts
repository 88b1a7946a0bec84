import type { HookTools } from "../../../auto/hook.ts";
import { toPath } from "../../../source/frames.ts";
import { mapOnDisk } from "../../../source/map_files.ts";
import { mapStacksWhenRecording } from "../../../source/source_maps.ts";

const NO_SOURCE = (): undefined => undefined;

/** In development, a file of the build that has no map is the bundler's wrapping, and must not pass for the app's code. */
export function disownUnmappedFrames(tools: HookTools, distDir: string): void {
  const prefix = `${toPath(distDir)}/`;
  const isUnmapped = (file: string): boolean =>
    toPath(file).startsWith(prefix) && !file.includes("?") && !mapOnDisk(file);
  tools.onStop(mapStacksWhenRecording((file) => isUnmapped(file) ? NO_SOURCE : undefined));
}
