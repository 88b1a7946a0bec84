/** Finds the frames of a recorded stack trace that are in the user's own code. */

import { causeChain } from "../core/records/causes.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { isAppCode, relativeTo, workingDirectory } from "../source/app_code.ts";
import { formatPosition, framesStart, MAX_STACK_LINES, parseFrame, type Position, toPath } from "../source/frames.ts";
import { mapOnDisk } from "../source/map_files.ts";
import { otherLanguageFrames } from "../source/other_languages.ts";
import { bundlerPathOf } from "../source/position_map.ts";
import { mapPosition } from "../source/source_maps.ts";
import { endOf, textOf } from "./record_fields.ts";
import { word } from "./wording.ts";

export interface Frame {
  /** `path:line:column`, relative to the working directory when it lies within it. Only the path is always known. */
  place: string;
  functionName: string;
}

/** The place in the source, if it is the user's. A built file is mapped unless it changed after `recordedAt`. */
function placeOf(position: Position, recordedAt: number): string | undefined {
  // The line of a module that webpack evaluated is not the source's, and its map went with the process.
  const evaluated = position.file.startsWith("webpack-internal:") && bundlerPathOf(position.file);
  if (evaluated) return isAppCode(evaluated) ? evaluated : undefined;
  if (!isAppCode(toPath(position.file))) return undefined;

  const mapped = !recordedAt || position.file.includes("?")
    ? position
    : mapPosition(position, (file) => mapOnDisk(file, recordedAt));
  const path = toPath(mapped.file);
  return isAppCode(path) ? formatPosition({ ...mapped, file: relativeTo(workingDirectory(), path) }) : undefined;
}

/** The first `count` frames in the user's code, innermost first. Without `recordedAt`, none is mapped. */
export function userFrames(exception: Record<string, unknown>, count: number, recordedAt = 0): Frame[] {
  const stack = textOf(exception.stack);
  const others = otherLanguageFrames(stack)?.slice(0, count);
  if (others) {
    return others.map(({ location, functionName }) => ({
      place: relativeTo(workingDirectory(), location),
      functionName,
    }));
  }
  const frames: Frame[] = [];
  for (const line of stack.slice(framesStart(stack, exception.message)).split("\n", MAX_STACK_LINES)) {
    const frame = parseFrame(line);
    const place = frame && placeOf(frame, recordedAt);
    if (!place) continue;
    const functionName = frame.functionName.replace(/ \[as .*/, "").replace(/^(?:Object|null|Module)\./, "");
    const isNamed = functionName !== "eval" && !functionName.includes("<");
    if (frames.push({ place, functionName: isNamed ? functionName : "" }) === count) break;
  }
  return frames;
}

/** Where the trouble began in the user's code: the first such frame of the deepest cause that has one. */
export function originOf(exception: unknown, recordedAt?: number): Frame | undefined {
  for (const link of causeChain(exception).reverse()) {
    const [frame] = userFrames(link, 1, recordedAt);
    if (frame) return frame;
  }
}

/** The `recordedAt` of a record. Anyone can send a page's frames, so those never make the reader open a file. */
export function mappableAt(record: TelemetryRecord): number {
  return record.source === "browser" ? 0 : endOf(record);
}

/** The same for a record. A browser reports an uncaught error's position even when it has no stack. */
export function originOfRecord(record: TelemetryRecord): Frame | undefined {
  const { exception, source, attrs } = record;
  const frame = exception && originOf(exception, mappableAt(record));
  if (frame || source !== "browser" || !attrs?.file) return frame || undefined;
  return originOf({ stack: `at ${[attrs.file, attrs.line, attrs.column].map(textOf).filter(Boolean).join(":")}` });
}

export function formatFrame({ place, functionName }: Frame): string {
  return `at ${word(place)}${functionName && ` (${word(functionName)})`}`;
}
