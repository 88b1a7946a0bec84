/** The one place where a frame of generated code becomes a line of source. */

import { attempt } from "../core/attempt.ts";
import { globalState } from "../core/global_state.ts";
import { describeError } from "../core/records/exception.ts";
import type { ExceptionInfo } from "../core/records/records.ts";
import { GENERATED, isAppCode } from "./app_code.ts";
import { formatPosition, framesStart, MAX_STACK_LINES, parseFrame, type Position, toPath } from "./frames.ts";
import { mapOfLoadedCode } from "./loaded_maps.ts";
import type { PositionMap } from "./position_map.ts";

/** Gives the map of a frame's file or URL. `"outdated"` says that it has one, but for other code than what ran. */
export type MapFinder = (file: string) => PositionMap | "outdated" | undefined;

/** Added to a file's name, so that no reader applies the newer map later on. Paths are shown without their query. */
export const OUTDATED = "?outdated";

interface SharedFinders {
  mapFinders?: MapFinder[];
}

function addedFinders(): MapFinder[] {
  return (globalState() as SharedFinders).mapFinders ??= [];
}

/** Asks the finders that dev servers have added, and then the disk and the runtime. */
function findLoadedMap(file: string): ReturnType<MapFinder> {
  for (const find of addedFinders()) {
    const map = attempt(() => find(file));
    if (map) return map;
  }
  const isWorthReading = file.startsWith("webpack-internal:") || isAppCode(toPath(file));
  return isWorthReading && !file.endsWith(OUTDATED) ? mapOfLoadedCode(file) : undefined;
}

/** The position in the source. One that has no map comes back as it is. */
export function mapPosition(position: Position, findMap: MapFinder = findLoadedMap): Position {
  const { file, line, column } = position;
  const map = attempt(() => findMap(file));
  if (!map) return position;
  if (map === "outdated") return { file: file + OUTDATED, line, column };
  return attempt(() => map(line, column)) ?? { file: GENERATED + file, line, column };
}

/** A stack with its frames in the source. `message` is the error's, whose own lines are left alone. */
export function mapStack(stack: string, findMap?: MapFinder, message?: string): string {
  const start = framesStart(stack, message);
  const lines = stack.slice(start).split("\n").map((text, index) => {
    const frame = index < MAX_STACK_LINES ? parseFrame(text) : undefined;
    const mapped = frame && mapPosition(frame, findMap);
    return mapped === frame ? text : text.replace(frame!.location, () => formatPosition(mapped!));
  });
  return stack.slice(0, start) + lines.join("\n");
}

/** A copy of a described error, with its own stack and those of its causes and inner errors mapped. */
export function mapException(exception: ExceptionInfo, findMap?: MapFinder): ExceptionInfo {
  const { stack, message, cause, errors } = exception;
  const mapped = { ...exception };
  if (typeof stack === "string") mapped.stack = mapStack(stack, findMap, message);
  if (cause) mapped.cause = mapException(cause, findMap);
  if (Array.isArray(errors)) mapped.errors = errors.map((inner) => mapException(inner, findMap));
  return mapped;
}

/**
 * From now on every record's exception is mapped as it is written, while the maps are still those of the running code.
 * `findMap` is asked first, for call sites too. Returns what undoes it.
 */
export function mapStacksWhenRecording(findMap: MapFinder = () => undefined): () => void {
  const state = globalState();
  const finders = addedFinders();
  finders.push(findMap);
  state.mapThrown = (thrown) => mapException(describeError(thrown));
  return () => {
    if (finders.includes(findMap)) finders.splice(finders.indexOf(findMap), 1);
    if (finders.length === 0) state.mapThrown = undefined;
  };
}
